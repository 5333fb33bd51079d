// Tests of the code that fits: against plain formulas, and each gradient
// against finite differences.
#include <atomic>
#include <stdexcept>

#include "check.h"
#include "errors/counts.h"
#include "errors/error_scales.h"
#include "errors/joint_model.h"
#include "errors/scale_lanes.h"
#include "kernel/rule.h"
#include "prior/average/auto_prior.h"
#include "prior/merging.h"
#include "prior/npmle/npmle.h"
#include "prior/regression/row_fits.h"
#include "prior/regression/working_starts.h"
#include "sketch/sketch.h"

using namespace ebkernel;

namespace {

Rows rows_of(const arma::vec& x, const arma::vec& s) {
  return {x.n_elem, x.memptr(), s.memptr(), 1,
          nullptr,  nullptr,    s.min(),    s.max()};
}

// The largest error of a gradient, against central differences of the value.
double gradient_error(const std::function<double(Index, double)>& value_at,
                      const arma::vec& gradient) {
  double worst = 0;
  for (Index k = 0; k < gradient.n_elem; ++k) {
    const double slope = (value_at(k, 1e-5) - value_at(k, -1e-5)) / 2e-5;
    worst = std::max(worst,
                     std::fabs(slope - gradient[k]) / (1 + std::fabs(slope)));
  }
  return worst;
}

void test_threads() {
  Context team(4, [] {});
  std::atomic<Index> sum{0};
  team.for_each(50, [&](Index i) {
    team.for_each(20, [&](Index j) { sum += 20 * i + j; });
  });
  expect_below("Nested tasks each run once", static_cast<double>(sum) - 499500,
               0);
  bool caught = false;
  try {
    team.for_each(100, [](Index i) {
      if (i == 37) throw std::runtime_error("a task failed");
    });
  } catch (const std::runtime_error&) {
    caught = true;
  }
  expect_below("A task's failure reaches the caller", !caught, 0);
}

void test_kernel_and_sketch(Context& context) {
  const arma::vec x = 2 * arma::randn(3000);
  const arma::vec s = arma::ones(x.n_elem);
  const double h = 0.4;
  const PointRows points(
      sketch_rows(rows_of(x, s), h / 8, 1 << 20, context)->points(context));
  arma::vec estimates(x.n_elem);
  apply_blend(points.view(), rows_of(x, s),
              {{h}, {1}, {1}, 0, kInf, kInf, false, false}, context,
              estimates.memptr());
  double worst = 0;
  for (Index i = 0; i < x.n_elem; i += 30) {
    const arma::vec kernel = arma::normpdf(x, x[i], h);
    const double shift =
        arma::dot(kernel, x - x[i]) / arma::accu(kernel) / (h * h);
    worst = std::max(worst, std::fabs(x[i] + shift - estimates[i]));
  }
  expect_below("The kernel rule on a sketch follows (17)", worst, 1e-6);
}

void test_priors(Context& context) {
  const Points pair{{-2, 0, 1, 1}, {2, 0, 1, 1}};
  const double atom =
      fit_npmle(pair, {}, kInf, 1e-9, 100, context).atoms.back().mean;
  expect_below("Two observations have the known atoms",
               atom - 2 * std::tanh(2 * atom), 1e-3);

  const arma::vec x = 3 + std::sqrt(5) * arma::randn(2000);
  const arma::vec s = arma::ones(x.n_elem);
  const Component whole = merge_all(
      fit_auto_prior(sorted_points(rows_of(x, s), context), {}, context)
          .components);
  expect_below("The averaged prior has the data's moments",
               std::hypot(whole.mean - arma::mean(x),
                          whole.sd - std::sqrt(arma::var(x) - 1)),
               0.03);

  Components many;
  for (int k = 0; k < 5000; ++k) many.push_back({k / 500.0, 0, 1, 0.1});
  const Components few = simplify(many, 1, missing_value(), false, context);
  expect_below("Merging keeps the variance",
               merge_all(few).sd - merge_all(many).sd, 1e-9);
  expect_below("Merging shortens a mixture", static_cast<double>(few.size()),
               200);
}

void test_gradients(double df, Context& context) {
  const arma::vec s = arma::exp(0.4 * arma::randn(201));
  const arma::vec x = 2 * arma::randn(s.n_elem);
  const Observations data{rows_of(x, s), {}};

  const PointBlocks blocks(sorted_points(data.rows, context), {df},
                           Precision::kFair);
  const auto parts = [&](Index k, double step) {
    const auto moved = [&](Index j, double value) {
      return value + (j == k ? step : 0);
    };
    return EBKERNEL_FASTEST(sum_likelihood)(
        blocks,
        {{0, moved(1, 0.3) + 0.5 * moved(2, 1.2), 0.5, 0.7, moved(2, 1.2),
          std::exp(moved(0, 4))},
         {1, 0, 0, 1, 0, 90}},
        {{0, 1, 2}, {3, kNoPlace, kNoPlace}}, 4);
  };
  const PartSums<double> first = parts(0, 0).parts[0];
  expect_below(
      "The parts' gradient",
      gradient_error(
          [&](Index k, double step) { return parts(k, step).log_density; },
          {first.value, first.l, first.s}),
      1e-5);

  const RowPool pool(data.rows, data.covariates, 201, 201, context);
  const Coordinates coordinates(data, pool, 201, df, true, context);
  const SampledRows sample(coordinates, data, pool.sample(201));
  WorkingModel model = with_second_part(
      with_spike(sample, single_part(sample, Constraint::kNone)),
      Constraint::kNone, true);
  for (const Predictor each : {kLocation, kLogScale, kSpikeShare, kSecondShare})
    model.terms.push_back({each, Basis::kSmooth, 1, 0.2});
  std::stable_sort(
      model.terms.begin(), model.terms.end(),
      [](const Term& a, const Term& b) { return a.predictor < b.predictor; });
  const auto terms = [&](Index k, double step) {
    WorkingModel moved = model;
    moved.terms[k].value += step;
    Objective sums(moved.terms.size());
    EBKERNEL_FASTEST(sum_rows)
    (sample, moved, nullptr, 0, sample.size(), &sums.value,
     sums.gradient.memptr(), sums.information.memptr());
    return sums;
  };
  expect_below(
      "The working model's gradient",
      gradient_error([&](Index k, double step) { return terms(k, step).value; },
                     terms(0, 0).gradient),
      1e-5);
  const Index last = model.terms.size() - 1;
  expect_below(
      "Its Hessian",
      gradient_error(
          [&](Index k, double step) { return -terms(k, step).gradient[last]; },
          terms(0, 0).information.col(last)),
      1e-5);

  using Values = std::vector<double>;
  const ReadingRows rows{{x.begin(), x.end()},
                         {s.begin(), s.end()},
                         Values(201, df),
                         Values(201, 1),
                         Values(201, 0),
                         {},
                         {}};
  // The scale's two scores hold the density of log c fixed, so are left out.
  const arma::uvec free = arma::join_cols(
      arma::regspace<arma::uvec>(0, JointModel::kWideLogSd),
      arma::regspace<arma::uvec>(JointModel::kMove1, JointModel::kBias));
  const JointModel joint(rows, true);
  const auto unknowns = [&](Index k, double step) {
    arma::vec values = joint.start() + 0.1;
    values[free[k]] += step;
    return joint.evaluate(values, free, context);
  };
  expect_below(
      "The joint model's gradient",
      gradient_error(
          [&](Index k, double step) { return unknowns(k, step).value; },
          unknowns(0, 0).gradient),
      1e-4);
}

void test_errors(Context& context) {
  const std::array<double, 3> limits{2e-3, 0.03, 0.12};
  for (Index k = 0; k < limits.size(); ++k) {
    double worst = 0;
    for (const double z : {0.0, 1.0, 3.0, 10.0}) {
      double density = 0;
      for (const ErrorScale& scale :
           error_scales({6}, 1, z, static_cast<Precision>(k)))
        density +=
            scale.weight * arma::normpdf(z, 0.0, std::sqrt(scale.variance));
      const double exact =
          15 / (16 * std::sqrt(6)) * std::pow(1 + z * z / 6, -3.5);
      worst = std::max(worst, std::fabs(density / exact - 1));
    }
    expect_below("The scales sum to Student's t", worst, limits[k]);
  }

  // V(x) = x^2, whose scale is the log.
  const Scale logs{1, 1, 1, 1, 1, -0.999, 999};
  expect_below("A scale follows its integral",
               logs.forward(400) - 1 - std::log(400), 1e-10);
  expect_below("It goes back",
               back(InverseScale(logs), 1 + std::log(0.02)) - 0.02, 1e-10);

  // Two events in 50 trials, under a normal prior for 2 asin(sqrt(rate)).
  const arma::vec y{2 * std::asin(0.2)};
  const arma::vec s{1 / std::sqrt(50)};
  double observation = 0;
  double ratio = 0;
  match_counts(rows_of(y, s), {true, 0.25, 0.1}, context, &observation, &ratio);
  const arma::vec grid = arma::linspace(0, 1.5, 3001);
  arma::vec mass = arma::pow(arma::sin(grid / 2), 4) %
                   arma::pow(arma::cos(grid / 2), 96) %
                   arma::normpdf(grid, 0.25, 0.1);
  mass /= arma::accu(mass);
  const double mean = arma::dot(mass, grid);
  const double share = 0.01 / (0.01 + square(ratio * s[0]));
  expect_below("A matched count has the posterior's mean",
               0.25 + share * (observation - 0.25) - mean, 5e-4);
  expect_below(
      "And its variance",
      0.01 * (1 - share) / arma::dot(mass, arma::square(grid - mean)) - 1,
      0.02);
}

}  // namespace

void test_fitting(Context& context) {
  test_threads();
  test_kernel_and_sketch(context);
  test_priors(context);
  for (const double df : {kInf, 5.0}) test_gradients(df, context);
  test_errors(context);
}
