#include "prior/regression/sampled_rows.h"

#include <numeric>
#include <utility>

#include "base/sizes.h"
#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// A residual of this many robust sds is no noise under any prior that is
// fitted.
constexpr double kGross = 100;

double weighted_median(const std::vector<double>& values,
                       const std::vector<double>& weights) {
  if (std::equal(weights.begin() + 1, weights.end(), weights.begin())) {
    std::vector<double> mirrored(values.size());
    std::transform(values.begin(), values.end(), mirrored.begin(),
                   std::negate<>());
    return median_of(values) / 2 - median_of(mirrored) / 2;
  }
  Points points(values.size());
  for (Index i = 0; i < values.size(); ++i)
    points[i] = {values[i], 0, 0, weights[i]};
  std::sort(points.begin(), points.end(), by_position);
  return quantile_of(points, &Point::x, 0.5);
}

struct RoughLine {
  // Least squares on the sampled rows whose weight is not zero.
  RoughLine(const SampledRows& sample, const std::vector<double>& weight) {
    const Index size = sample.columns.size() + 1;
    arma::mat gram(size, size, arma::fill::zeros);
    arma::vec right(size, arma::fill::zeros);
    arma::vec row(size, arma::fill::ones);
    const auto read = [&](Index i) {
      for (Index j = 1; j < size; ++j) row[j] = sample.columns[j - 1][i];
    };
    for (Index i = 0; i < sample.size(); ++i) {
      read(i);
      const double scaled = weight[i] / (sample.variance(i) + 1);
      right += scaled * sample.coordinates.standard(sample.x[i]) * row;
      add_outer(row.memptr(), scaled, gram);
    }
    coefficients = Cholesky(gram, 1e-10).solve(right);
    for (Index i = 0; i < sample.size(); ++i) {
      read(i);
      misfit.push_back(std::fabs(sample.coordinates.standard(sample.x[i]) -
                                 arma::dot(row, coefficients)) /
                       std::sqrt(sample.variance(i) + 1));
    }
  }

  arma::vec coefficients;
  std::vector<double> misfit;
};

}  // namespace

Coordinates::Coordinates(const Observations& data, const RowPool& pool,
                         double used, double error_df, bool centred,
                         Context& context)
    : df(error_df), spline(data.spline), count(used) {
  const Rows& rows = data.rows;

  const Picks picks = pool.sample(most_rows(kScreenRows));
  Points by_s;
  std::vector<double> x, weight;
  for (const Pick& pick : picks) {
    by_s.push_back({0, 0, pick.s, pick.weight});
    x.push_back(pick.x);
    weight.push_back(pick.weight);
  }
  unit = quantile_of(by_s, &Point::s, 0.5);
  if (centred) centre = weighted_median(x, weight);
  zero = standard(0);
  if (rows.weight) least_span = 0.04;
  const double precise =
      quantile_of(by_s, &Point::s, std::clamp(10 / count, 0.02, 0.5));
  least_variance = std::max(square(precise / unit) / std::sqrt(count), 1e-26);
  if (!rows.common_s()) {
    std::vector<double> quantiles{std::log(rows.s_low) - std::log(unit)};
    for (int k = 1; k < 32; ++k)
      quantiles.push_back(std::log(quantile_of(by_s, &Point::s, k / 32.0)) -
                          std::log(unit));
    // A few rows with a huge s say nothing, and must not stretch the
    // polynomials.
    const double fence =
        unit * std::exp(quantiles.back() +
                        std::max(quantiles.back() - quantiles[1], 4.0));
    const auto beyond = std::partition_point(
        picks.begin(), picks.end(),
        [fence](const Pick& pick) { return pick.s <= fence; });
    quantiles.push_back(std::log(rows.s_high <= fence || beyond == picks.begin()
                                     ? rows.s_high
                                     : beyond[-1].s) -
                        std::log(unit));
    set_knots(quantiles);
  }
  screen(SampledRows(*this, data, picks, false), context);
}

// The polynomials are in a position that is half rank and half log s, so that
// they bend where the rows are and stay bounded where they are not.
void Coordinates::set_knots(const std::vector<double>& log_s) {
  const double low = log_s.front();
  const double range = log_s.back() - low;
  if (!(range > 1e-9)) return;
  std::vector<double> spots = log_s;
  for (int k = 1; k < 12; ++k) spots.push_back(low + range * k / 12);
  std::sort(spots.begin(), spots.end());
  for (const double place : spots) {
    if (knots.empty() || place - knots.back() > 1e-6 * range)
      knots.push_back(place);
  }
  polynomials.set_size(knots.size(), kMostDegree);
  for (Index k = 0; k < knots.size(); ++k) {
    const auto [first, last] =
        std::equal_range(log_s.begin(), log_s.end(), knots[k]);
    auto rank = static_cast<double>((first - log_s.begin()) +
                                    (last - log_s.begin()) - 1) /
                2;
    if (first == last)
      rank += (knots[k] - first[-1]) / (*first - first[-1]) - 0.5;
    const double u = rank / static_cast<double>(log_s.size() - 1) +
                     (knots[k] - low) / range - 1;
    polynomials(k, 0) = knots[k] / std::min(range, 2.0);
    double before = 1;
    double legendre = u;
    for (Index degree = 1; degree < kMostDegree; ++degree) {
      const auto order = static_cast<double>(degree);
      before = std::exchange(
          legendre,
          ((2 * order + 1) * u * legendre - order * before) / (order + 1));
      polynomials(k, degree) = legendre;
    }
  }
}

// One far outlier would drag every fitted value with it. The worst rows are
// dropped while the line without them shows them to be gross.
void Coordinates::screen(const SampledRows& some, Context& context) {
  std::vector<double> weight = some.weight;
  const double whole = std::accumulate(weight.begin(), weight.end(), 0.0);
  RoughLine fit(some, weight);
  for (int round = 0; round < 20; ++round) {
    context.poll();
    double worst = 0;
    for (Index i = 0; i < weight.size(); ++i)
      worst = std::max(worst, weight[i] > 0 ? fit.misfit[i] : 0.0);
    std::vector<double> fewer = weight;
    for (Index i = 0; i < weight.size(); ++i)
      fewer[i] *= fit.misfit[i] < 0.6 * worst ? 1 : 0;
    if (worst < kGross ||
        std::accumulate(fewer.begin(), fewer.end(), 0.0) <= whole / 2)
      break;
    const RoughLine trial(some, fewer);
    if (worst < 1.5 * kGross * weighted_median(trial.misfit, some.weight))
      break;
    fit = trial;
    weight = fewer;
  }
  line = fit.coefficients;
  gross =
      kGross * std::max(1.5 * weighted_median(fit.misfit, some.weight), 1.0);
}

SampledRows::SampledRows(const Coordinates& shared, const Observations& data,
                         Picks picks, bool fitted)
    : coordinates(shared) {
  if (coordinates.gross < kInf) {
    const auto gross = [&](const Pick& pick) {
      double residual = coordinates.standard(pick.x) - coordinates.line[0];
      for (Index j = 1; j < coordinates.line.n_elem; ++j)
        residual -=
            coordinates.line[j] * data.covariates.columns[j - 1].at(pick.row);
      return square(residual) > square(coordinates.gross) *
                                    (square(pick.s / coordinates.unit) + 1);
    };
    picks.erase(std::remove_if(picks.begin(), picks.end(), gross), picks.end());
  }
  Features row;
  Points points;
  for (const Pick& pick : picks) {
    x.push_back(pick.x);
    s.push_back(pick.s);
    error.push_back(data.error_at(pick.row));
    if (data.error_ratio) error_ratio_.push_back(data.error_ratio[pick.row]);
    weight.push_back(pick.weight);
    standard_x.push_back(coordinates.standard(pick.x));
    noise.push_back(
        std::max(square(std::min(error.back() / coordinates.unit, 1e13)),
                 coordinates.least_variance));
    points.push_back(
        {standard_x.back(), 0, std::sqrt(noise.back()), pick.weight});
    if (coordinates.knots.empty()) continue;
    row.set_s(coordinates.knots, std::log(pick.s / coordinates.unit));
    log_s.push_back(row.log_s);
    for (Index degree = 0; degree < kMostDegree; ++degree) {
      const double* values = coordinates.polynomials.colptr(degree) + row.knot;
      smooths[degree].push_back(values[0] +
                                row.beyond * (values[1] - values[0]));
    }
  }
  if (fitted)
    errors = PointBlocks(
        points, {coordinates.df, coordinates.spline.in_unit(coordinates.unit)},
        Precision::kRough);
  for (const Column& column : data.covariates.columns) {
    std::vector<double>& values = columns.emplace_back();
    values.reserve(picks.size());
    for (const Pick& pick : picks) values.push_back(column.at(pick.row));
    covariates.columns.push_back({values.data(), 0, 1});
  }
  for (const Factor& factor : data.covariates.factors) {
    std::vector<int>& codes = codes_.emplace_back();
    codes.reserve(picks.size());
    for (const Pick& pick : picks) codes.push_back(factor.codes[pick.row]);
    covariates.factors.push_back({codes.data(), factor.levels});
  }
}

double SampledRows::residual(Index i) const {
  double value = coordinates.standard(x[i]) - coordinates.line[0];
  for (Index j = 0; j < columns.size(); ++j)
    value -= coordinates.line[j + 1] * columns[j][i];
  return value;
}

double SampledRows::cut_after(Index i,
                              const std::vector<double>& other_cuts) const {
  const double cut = (log_s[i] + log_s[i + 1]) / 2;
  double room = std::min(cut - log_s.front(), log_s.back() - cut);
  for (const double other : other_cuts)
    room = std::min(room, std::fabs(cut - other));
  return log_s[i + 1] - log_s[i] > 1e-9 && room > coordinates.least_span
             ? cut
             : missing_value();
}

Observations SampledRows::view() const {
  return {{size(), x.data(), s.data(), 1, weight.data(), nullptr, s.front(),
           s.back()},
          covariates,
          coordinates.df < kNormalDf ? &coordinates.df : nullptr,
          0,
          nullptr,
          coordinates.spline,
          nullptr,
          error_ratio_.empty() ? nullptr : error_ratio_.data()};
}

}  // namespace ebkernel
