// Unit tests of the core's solvers and quadrature, and of its fast paths
// against the plain formulas. `bash tools/test-core.sh` builds and runs them.
#include <cstdio>

#include "bayes/mixture.h"
#include "check.h"
#include "numerics/cholesky.h"
#include "numerics/curve.h"
#include "numerics/gauss_rule.h"
#include "numerics/nonneg_qp.h"
#include "oracle/paper_oracle.h"
#include "oracle/risk.h"

using namespace ebkernel;

namespace {

int passed = 0;
int failed = 0;

}  // namespace

void expect_below(const char* name, double error, double limit) {
  const bool good = std::fabs(error) <= limit;
  ++(good ? passed : failed);
  if (!good) std::printf("FAILED %s: %g is above %g\n", name, error, limit);
}

namespace {

arma::mat random_definite(Index size) {
  const arma::mat root = arma::randn(2 * size, size);
  return root.t() * root;
}

void test_cholesky() {
  const arma::mat matrix = random_definite(12);
  const arma::vec right = arma::randn(12);
  const Cholesky factor(matrix);
  expect_below("Cholesky solves",
               arma::abs(matrix * factor.solve(right) - right).max(), 1e-11);
  expect_below("Cholesky inverts",
               arma::abs(matrix * factor.inverse() - arma::eye(12, 12)).max(),
               1e-11);
  arma::mat design = arma::randn(9, 3);
  design.col(1) = 2 * design.col(0);
  const Cholesky singular(design.t() * design, 1e-10);
  expect_below("Cholesky drops a repeated column",
               !singular.dropped(1) || singular.dropped(2), 0);
  expect_below("An indefinite matrix is refused", Cholesky(-matrix).definite(),
               0);
}

void test_nonneg_qp() {
  const arma::mat hessian = random_definite(15);
  const arma::vec gradient = arma::randn(15);
  const arma::vec best = solve_nonneg_qp(hessian, gradient, arma::zeros(15));
  const arma::vec slope = gradient - hessian * best;
  expect_below(
      "The programme meets the Kuhn-Tucker conditions",
      std::max({-best.min(), slope.max(), arma::abs(slope % best).max()}),
      1e-9);
}

void test_gauss_rules() {
  const GaussRule rule = legendre_rule();
  // Abramowitz and Stegun, Table 25.4.
  expect_below("The last Legendre node", rule.node[9] - 0.973906528517172,
               1e-14);
  expect_below("Its weight", 2 * rule.weight[9] - 0.066671344308688, 1e-14);

  const arma::vec x = arma::sort(arma::vec(arma::randu(500) - 0.5));
  std::array<double, kMoments> moments{};
  for (Index k = 0; k < kMoments; ++k)
    moments[k] = arma::accu(arma::pow(x, static_cast<double>(k)));
  const GaussRule four = rule_from_moments(moments.data());
  double seventh = 0;
  for (Index k = 0; k < four.size; ++k)
    seventh += 500 * four.weight[k] * std::pow(four.node[k], 7);
  expect_below("Four nodes keep the seventh moment", seventh - moments[7],
               1e-12);

  Points points;
  for (const double value : x) points.push_back({value, 0, 1, 1});
  double sum = 0;
  for (const Point& point : thin_points(points, 1, 6))
    sum += point.weight * std::exp(point.x);
  expect_below("Thinning keeps a smooth sum", sum - arma::accu(arma::exp(x)),
               1e-10);
}

void test_isotonic() {
  const arma::vec weights{1, 1, 2, 1};
  arma::vec values{1, 5, 2, 4};
  make_isotonic(weights.memptr(), 4, values.memptr());
  expect_below("Violators are pooled",
               arma::abs(values - arma::vec{1, 3, 3, 4}).max(), 1e-15);
}

void test_bayes_rule(Context& context) {
  const arma::vec atoms = 3 * arma::randn(200);
  const arma::vec masses = arma::randu(200);
  Components prior;
  for (Index k = 0; k < atoms.n_elem; ++k) {
    prior.push_back({atoms[k], 0, 0, masses[k]});
  }

  const double s = 0.7;
  const ThinnedMixture mixture(prior, s, s, context);
  Posterior posterior;
  double worst = 0;
  for (const double x : arma::vec(arma::linspace(-12, 12, 97))) {
    mixture.condition(x, 0, s, posterior);
    const double direct = paper::bayes_rule(x, s, atoms, masses);
    worst = std::max(worst, std::fabs(posterior.mean_from(0) - direct));
  }
  expect_below("Mixture follows the Bayes rule (4)", worst, 1e-8);

  // For two equal atoms at -1 and 1, the rule is tanh(x / s^2).
  expect_below("The oracle (5) of two means",
               paper::oracle_rule(0.3, 0.5, {-1, 1}) - std::tanh(1.2), 1e-14);
}

void test_oracle_risk(Context& context) {
  const arma::vec means = 3 * arma::randn(40);
  Components atoms;
  for (const double mean : means) atoms.push_back({mean, 0, 0, 1});

  const arma::vec common = 0.8 * arma::ones(40);
  const double fast = total_risk(atoms, {{atoms, 0.8}}, context);
  expect_below("The oracle's risk follows its integral",
               fast / paper::oracle_risk(means, common) - 1, 1e-7);

  const arma::vec s = 0.8 + 0.3 * arma::randu(40);
  const Rows rows{40,      means.memptr(), s.memptr(), 1,
                  nullptr, nullptr,        s.min(),    s.max()};
  const double unequal =
      total_risk(atoms, cohorts_by_s(rows, context), context);
  expect_below("The same with unequal errors",
               unequal / paper::oracle_risk(means, s) - 1, 1e-6);
}

}  // namespace

int main() {
  arma::arma_rng::set_seed(1);
  Context context(1, [] {});
  test_cholesky();
  test_nonneg_qp();
  test_gauss_rules();
  test_isotonic();
  test_bayes_rule(context);
  test_oracle_risk(context);
  test_fitting(context);
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0 ? 1 : 0;
}
