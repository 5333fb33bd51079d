// Tests of the code that fits: against plain formulas, and each gradient
// against finite differences.
#include <atomic>
#include <stdexcept>

#include "check.h"
#include "kernel/blend.h"
#include "likelihood/link_family.h"
#include "measurement/scale_lanes.h"
#include "prior/average/auto_prior.h"
#include "prior/average/clusters.h"
#include "prior/merging.h"
#include "prior/npmle/npmle.h"
#include "prior/objective.h"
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
  apply_blend(points.view(), rows_of(x, s), {{h}, {1}, {1}}, context,
              estimates.memptr());
  double worst = 0;
  for (Index i = 0; i < x.n_elem; i += 30) {
    const double direct =
        paper::estimate(x[i], 1, {x, s, s}, {h, 1, kInf, kInf});
    worst = std::max(worst, std::fabs(direct - estimates[i]));
  }
  expect_below("The kernel rule on a sketch follows (17)", worst, 1e-6);
}

void test_sweep(Context& context) {
  const arma::vec s = arma::exp(2 * arma::randn(20000));
  const arma::vec x = arma::randn(s.n_elem) % s;
  const double h = 0.4;
  arma::vec estimates(x.n_elem);
  apply_blend(rows_of(x, s), rows_of(x, s), {{h}, {1}, {1}}, context,
              estimates.memptr());

  const paper::Sample sample{x, s, arma::ones(x.n_elem)};
  double worst = 0;
  for (Index i = 0; i < x.n_elem; i += 400) {
    const double direct =
        paper::estimate(x[i], s[i], sample, {h, 1, kInf, kInf});
    worst = std::max(worst, std::fabs(direct - estimates[i]) / s[i]);
  }
  expect_below("The sweep follows Brown's rule", worst, 1e-5);
}

void test_priors(Context& context) {
  const Points pair{{-2, 0, 1, 1}, {2, 0, 1, 1}};
  const double atom =
      fit_npmle(pair, {}, {}, 1e-9, 100, context).atoms.back().mean;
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

// The rows with s = 1 form a narrow peak. The 40,000 with a tiny s lie in it,
// but far apart for their errors. A fit is slow unless they condense.
void test_precise_rows_at_a_peak(Context& context) {
  arma::vec s = arma::ones(120000);
  s.head(s.n_elem / 3).fill(1e-6);
  const arma::vec x = 0.5 * arma::randn(s.n_elem) + s % arma::randn(s.n_elem);

  const Cluster cluster(sorted_points(rows_of(x, s), context), {}, context);
  expect_below("Precise rows at a peak condense to a third or fewer",
               static_cast<double>(cluster.points().size()), 13000);
  expect_below("Condensing keeps the rows' weight",
               total_weight(cluster.points()) / 120000 - 1, 1e-9);
}

// A model with every kind of predictor, and with terms that vary.
Model varied_model() {
  Model model;
  model.add_component({0.3, 0, 0.7, 1}, Model::kAll);
  model.add_component({-1, 0, 2, 0.4}, Model::kAll);
  model.add_spike(0.1, 0.8);
  for (const Index each : {kLocation, kLogScale, odds_of(1), odds_of(2)})
    model.add_term({each, Basis::kSmooth, 0, 0.2});
  return model;
}

void test_likelihood(double df, Context& context) {
  const arma::vec s = arma::exp(0.4 * arma::randn(201));
  const arma::vec x = 2 * arma::randn(s.n_elem);
  const Points points = sorted_points(rows_of(x, s), context);
  FitRows rows{PointBlocks(points, normal_or_t(df), Precision::kFair)};
  rows.smooths.emplace_back();
  for (const Point& point : points)
    rows.smooths[0].push_back(std::log(point.s));
  const Model model = varied_model();
  const auto moved = [&](Index k, double step) {
    Model other = model;
    other.terms[k].value += step;
    return evaluate(rows, other, context);
  };
  const Objective at = moved(0, 0);
  expect_below(
      "The likelihood's gradient",
      gradient_error([&](Index k, double step) { return moved(k, step).value; },
                     at.gradient),
      1e-5);
  const arma::mat information = arma::symmatu(at.information);
  for (Index j = 0; j < model.terms.size(); ++j) {
    const auto slope = [&](Index k, double step) {
      return -moved(k, step).gradient[j];
    };
    expect_below("Its Hessian", gradient_error(slope, information.col(j)),
                 1e-5);
  }
  if (df < kInf) return;
  double worst = 0;
  for_rows(rows, model, context, [&](Index i, const RowFit& fit) {
    const double term = 0.2 * std::log(points[i].s), scale = std::exp(term);
    const arma::vec weight{1, 0.4 * scale, 0.8 * scale};
    const arma::vec mean{term + 0.3 * scale, term - scale, 0.1};
    const arma::vec sd = arma::sqrt(arma::square(arma::vec{0.7, 2, 0} * scale) +
                                    square(points[i].s));
    const double density =
        arma::dot(weight,
                  arma::normpdf(arma::vec(points[i].x - mean) / sd) / sd) /
        arma::accu(weight) * std::sqrt(2 * arma::datum::pi);
    worst = std::max(worst, std::fabs(fit.log_density - std::log(density)));
  });
  expect_below("The likelihood is the mixture's", worst, 1e-6);
}

void test_errors(Context& context) {
  const std::array<double, 3> limits{2e-3, 0.03, 0.12};
  for (Index k = 0; k < limits.size(); ++k) {
    double worst = 0;
    for (const double z : {0.0, 1.0, 3.0, 10.0}) {
      const Likelihood t = normal_or_t(6);
      double density = 0, total = 0;
      for (const ErrorScale& scale :
           t->error_scales(t, 1, z, static_cast<Precision>(k))) {
        const double weight = std::exp(scale.log_weight);
        density +=
            weight * arma::normpdf(z, 0.0, std::exp(scale.log_variance / 2));
        total += weight;
      }
      density /= total;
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
  expect_below("It goes back", back(logs, all(1 + std::log(0.02)))[0] - 0.02,
               1e-10);
}

// One count under one normal component, for components that are narrow and
// wide.
void test_counts(Context& context) {
  const arma::vec grid = arma::linspace(-40, 20, 60001);
  double value_error = 0, slope_error = 0, bend_error = 0;
  const auto& binomial =
      dynamic_cast<const CountFamily&>(family_named("binomial"));
  for (const Datum count : {Datum{0, 50}, Datum{2, 50}, Datum{700, 703}}) {
    const double x = binomial.estimate(count);
    const double error = binomial.error(count);
    const auto log_likelihood = [&](const arma::vec& y) -> arma::vec {
      return count.value * y - count.size * arma::log1p(arma::exp(y));
    };
    const arma::vec likelihood =
        arma::exp(log_likelihood(grid) - log_likelihood(arma::vec{x})[0]);
    const FitRows rows{
        PointBlocks({{x, 0, error, 1, count}}, {&binomial}, Precision::kFull)};
    for (const double sd : {0.05, 0.6, 3.0}) {
      const auto slow = [&](double mean, double width) {
        return std::log(
            arma::dot(likelihood, arma::normpdf(grid, mean, width)) * 1e-3 /
            error);
      };
      Model model;
      model.add_component({x - 1, 0, sd, 1}, Model::kAll);
      const Objective at = evaluate(rows, model, context);
      const double here = slow(x - 1, sd), up = slow(x - 1, sd + 1e-3),
                   down = slow(x - 1, sd - 1e-3);
      value_error = std::max(value_error, std::fabs(at.value - here));
      slope_error =
          std::max(slope_error, std::fabs(at.gradient[1] - (up - down) / 2e-3));
      bend_error = std::max(
          bend_error,
          std::fabs(at.information(1, 1) + (up - 2 * here + down) / 1e-6));
    }
  }
  expect_below("A count's marginal is its integral", value_error, 1e-4);
  expect_below("So is its slope in the sd", slope_error, 1e-3);
  expect_below("And its curvature", bend_error, 0.02);
}

}  // namespace

void test_fitting(Context& context) {
  test_threads();
  test_kernel_and_sketch(context);
  test_sweep(context);
  test_priors(context);
  test_precise_rows_at_a_peak(context);
  for (const double df : {kInf, 5.0}) test_likelihood(df, context);
  test_errors(context);
  test_counts(context);
}
