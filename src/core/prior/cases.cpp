#include "prior/cases.h"

#include <numeric>
#include <utility>

#include "bayes/error_scales.h"
#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// Rows that set the units, the knots and the rough line.
constexpr Index kFrameRows = 1 << 14;
// Points that stand for more rows than this are made to count for only as many:
// their rounding would otherwise pass for evidence.
constexpr double kMostWeight = 1 << 20;

struct Pick {
  double s, x, weight;
  Index row;
};

// All the used rows from `begin` to `end`, or else a sample of all the rows.
std::vector<Pick> pick_rows(const Rows& rows, double count, Index most,
                            Index begin, Index end, bool& complete) {
  std::vector<Pick> picks;
  const auto take = [&](Index i, double weight) {
    if (rows.used(i)) picks.push_back({rows.s_at(i), rows.x[i], weight, i});
  };
  const double size = rows.weight
                          ? static_cast<double>(end - begin)
                          : std::min(count, static_cast<double>(end - begin));
  complete = size <= static_cast<double>(most);
  const double stride = count / static_cast<double>(most);
  if (complete) {
    const double factor =
        rows.weight ? std::min(kMostWeight / count, 1.0) : 1.0;
    for (Index i = begin; i < end; ++i) take(i, factor * rows.weight_at(i));
  } else {
    sample_rows(rows, stride, [&](Index i) { take(i, 1); });
  }
  return picks;
}

double weighted_median(const std::vector<double>& values,
                       const std::vector<double>& weights) {
  Points points(values.size());
  for (Index i = 0; i < values.size(); ++i)
    points[i] = {values[i], 0, 0, weights[i]};
  std::sort(points.begin(), points.end(), by_position);
  return quantile_of(points, &Point::x, 0.5);
}

struct RoughLine {
  // Least squares on the cases whose weight is not zero.
  RoughLine(const Cases& cases, const std::vector<double>& weight) {
    const Index size = cases.columns.size() + 1;
    arma::mat gram(size, size, arma::fill::zeros);
    arma::vec right(size, arma::fill::zeros);
    arma::vec row(size, arma::fill::ones);
    const auto read = [&](Index i) {
      for (Index j = 1; j < size; ++j) row[j] = cases.columns[j - 1][i];
    };
    for (Index i = 0; i < cases.size(); ++i) {
      read(i);
      const double scaled = weight[i] / (cases.variance(i) + 1);
      right += scaled * cases.frame.standard(cases.x[i]) * row;
      add_outer(row.memptr(), scaled, gram);
    }
    coefficients = Cholesky(gram, 1e-10).solve(right);
    for (Index i = 0; i < cases.size(); ++i) {
      read(i);
      misfit.push_back(std::fabs(cases.frame.standard(cases.x[i]) -
                                 arma::dot(row, coefficients)) /
                       std::sqrt(cases.variance(i) + 1));
    }
  }

  arma::vec coefficients;
  std::vector<double> misfit;
};

}  // namespace

Frame::Frame(const Targets& data, double used, double error_df, bool centred,
             Context& context)
    : df(error_df),
      tilt(data.tilt),
      count(used),
      scales(error_scales({df}, 1, 1e3)),
      near_scales(error_scales({df}, 1, 0).size()) {
  const Rows& rows = data.rows;

  const Cases sample(*this, {rows, {}}, kFrameRows, context);
  Points by_s(sample.size());
  for (Index i = 0; i < by_s.size(); ++i)
    by_s[i] = {0, 0, sample.s[i], sample.weight[i]};
  unit = quantile_of(by_s, &Point::s, 0.5);
  for (const ErrorScale& scale : scales)
    places.push_back(tilt.place_of(unit) + std::log(scale.variance));
  if (centred) centre = weighted_median(sample.x, sample.weight);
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
    // A few rows with a huge s say nothing, and must not stretch the basis.
    const double fence =
        unit * std::exp(quantiles.back() +
                        std::max(quantiles.back() - quantiles[1], 4.0));
    const auto beyond =
        std::partition_point(sample.s.begin(), sample.s.end(),
                             [fence](double s) { return s <= fence; });
    quantiles.push_back(
        std::log(rows.s_high <= fence || beyond == sample.s.begin()
                     ? rows.s_high
                     : beyond[-1]) -
        std::log(unit));
    set_knots(quantiles);
  }
  screen(data, context);
}

Index Frame::scales_for(double x, double noise) const {
  if (scales.size() == 1) return 1;
  const double top =
      scales[near_scales - 1].variance * (1 + x * x / (noise * df));
  Index size = near_scales;
  while (size < scales.size() && scales[size].variance < top) ++size;
  return size;
}

void Frame::weigh_scales(double noise, Index size, double* out,
                         Index stride) const {
  const double shift = std::log(noise);
  double total = 0;
  for (Index k = 0; k < size; ++k)
    total += out[k * stride] = scales[k].weight * tilt.at(places[k] + shift);
  for (Index k = 0; k < size; ++k) out[k * stride] /= total;
}

// The polynomials are in a position that is half rank and half log s, so that
// they bend where the rows are and stay bounded where they are not.
void Frame::set_knots(const std::vector<double>& log_s) {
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
  basis.set_size(knots.size(), kMostDegree);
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
    basis(k, 0) = knots[k] / std::min(range, 2.0);
    double before = 1;
    double legendre = u;
    for (Index degree = 1; degree < kMostDegree; ++degree) {
      const auto order = static_cast<double>(degree);
      before = std::exchange(
          legendre,
          ((2 * order + 1) * u * legendre - order * before) / (order + 1));
      basis(k, degree) = legendre;
    }
  }
}

// One far outlier would drag every fitted value with it. The worst rows are
// dropped while the line without them shows them to be gross.
void Frame::screen(const Targets& data, Context& context) {
  constexpr double kGross = 100;
  const Index columns = data.covariates.columns.size();
  const Cases sample(*this, data, columns > 0 ? 4 * kFrameRows : kFrameRows,
                     context);
  std::vector<double> weight = sample.weight;
  const double whole = std::accumulate(weight.begin(), weight.end(), 0.0);
  RoughLine fit(sample, weight);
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
    const RoughLine trial(sample, fewer);
    if (worst < 1.5 * kGross * weighted_median(trial.misfit, sample.weight))
      break;
    fit = trial;
    weight = fewer;
  }
  line = fit.coefficients;
  // A rare column may be constant in a sample, and then no residual is known.
  const bool blind = !sample.complete && arma::any(line.tail(columns) == 0);
  gross = (blind ? 1e4 : 1) * kGross *
          std::max(1.5 * weighted_median(fit.misfit, sample.weight), 1.0);
}

Cases::Cases(const Frame& shared, const Targets& data, Index most,
             Context& context, Index begin, Index end)
    : frame(shared) {
  const bool all_rows = end > data.rows.size;
  std::vector<Pick> picks = pick_rows(data.rows, frame.count, most, begin,
                                      std::min(end, data.rows.size), complete);
  // Rows that are nearly all left out may escape a sample.
  if (picks.empty() && all_rows)
    picks = pick_rows(data.rows, frame.count, data.rows.size, 0, data.rows.size,
                      complete);
  if (frame.gross < kInf) {
    const auto gross = [&](const Pick& pick) {
      double residual = frame.standard(pick.x) - frame.line[0];
      for (Index j = 1; j < frame.line.n_elem; ++j)
        residual -= frame.line[j] * data.covariates.columns[j - 1].at(pick.row);
      return square(residual) >
             square(frame.gross) * (square(pick.s / frame.unit) + 1);
    };
    picks.erase(std::remove_if(picks.begin(), picks.end(), gross), picks.end());
  }
  if (all_rows) {
    context.sort(picks.begin(), picks.end(), [](const Pick& a, const Pick& b) {
      return a.s != b.s ? a.s < b.s : a.x < b.x;
    });
  }
  Features row;
  for (const Pick& pick : picks) {
    x.push_back(pick.x);
    s.push_back(pick.s);
    weight.push_back(pick.weight);
    if (frame.knots.empty()) continue;
    row.set_s(frame.knots, std::log(pick.s / frame.unit));
    log_s.push_back(row.log_s);
    knot_.push_back(static_cast<std::uint8_t>(row.knot));
    beyond_.push_back(row.beyond);
  }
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

double Cases::residual(Index i) const {
  double value = frame.standard(x[i]) - frame.line[0];
  for (Index j = 0; j < columns.size(); ++j)
    value -= frame.line[j + 1] * columns[j][i];
  return value;
}

double Cases::cut_after(Index i, const std::vector<double>& other_cuts) const {
  const double cut = (log_s[i] + log_s[i + 1]) / 2;
  double room = std::min(cut - log_s.front(), log_s.back() - cut);
  for (const double other : other_cuts)
    room = std::min(room, std::fabs(cut - other));
  return log_s[i + 1] - log_s[i] > 1e-9 && room > frame.least_span
             ? cut
             : missing_value();
}

Targets Cases::view() const {
  return {{size(), x.data(), s.data(), 1, weight.data(), nullptr, s.front(),
           s.back()},
          covariates,
          frame.df < kNormalDf ? &frame.df : nullptr,
          0,
          nullptr,
          frame.tilt};
}

}  // namespace ebkernel
