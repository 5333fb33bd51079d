#include "errors/joint_model.h"

#include <numeric>

#include "base/limits.h"

namespace ebkernel {
namespace {

// V is held constant beyond this share of the rows at each end, so that a wild
// value cannot set its range.
constexpr double kEndShare = 0.001;
// Where c is the same in every row, its density has no bound. The kernels are
// at least this wide in log c, which is finer than matters to any estimate.
constexpr double kLeastBandwidth = 0.005;
// A row further than this many sds from a part counts as lying that far, so
// that outliers have no say.
constexpr double kFarthest = 7;
// The precision of a weak normal prior on the odds and the log sds, which would
// run away where a part vanishes.
constexpr double kJointRidge = 0.05;
// In units of the median error's variance. With it, a part is twice as wide as
// the errors.
constexpr double kLeastWide = 3;
// The step of the finite differences in the scale's two unknowns.
constexpr double kScaleNudge = 1e-5;

// Rows in a task, which then takes about 30 microseconds.
constexpr Index kJointBlock = 256;

double order_statistic(std::vector<double> values, double share) {
  const auto at = values.begin() +
                  std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

// A leave-one-out Gaussian kernel density on a grid, at Silverman's bandwidth.
class LogDensity {
 public:
  explicit LogDensity(const std::vector<double>& values) {
    const auto n = static_cast<double>(values.size());
    low_ = order_statistic(values, 0.02);
    const double range = order_statistic(values, 0.98) - low_;
    step_ =
        combined_sd(range / 4 * std::pow(n, -0.2), kLeastBandwidth) / kPerSd;
    low_ += range / 2 - step_ * kNodes / 2;
    std::array<double, kNodes + 1> counts{};
    for (const double value : values) {
      const auto [node, beyond] = place_of(value);
      counts[node] += 1 - beyond;
      counts[node + 1] += beyond;
    }
    std::array<double, 4 * kPerSd + 1> kernel{};
    for (Index lag = 0; lag < kernel.size(); ++lag)
      kernel[lag] = std::exp(-square(static_cast<double>(lag) / kPerSd) / 2);
    for (Index node = 0; node <= kNodes; ++node) {
      double sum = 0;
      for (Index other = std::max(node + 1, kernel.size()) - kernel.size();
           other <= kNodes && other < node + kernel.size(); ++other)
        sum += counts[other] *
               kernel[std::max(node, other) - std::min(node, other)];
      // A row's own kernel is taken out, but for a trace that a lone row keeps.
      logs_[node] = std::log((std::max(sum - 1, 0.0) + 0.1) / (step_ * n));
    }
  }

  double at(double value, double& slope) const {
    const auto [node, beyond] = place_of(value);
    slope = (logs_[node + 1] - logs_[node]) / step_;
    return logs_[node] + beyond * step_ * slope;
  }

 private:
  static constexpr Index kNodes = 256;  // they span about 20 sds of the values
  static constexpr Index kPerSd = 3;    // of a kernel

  std::pair<Index, double> place_of(double value) const {
    const double place =
        std::min(std::max(0.0, (value - low_) / step_), kNodes - 1e-9);
    return {static_cast<Index>(place), place - std::floor(place)};
  }

  double low_, step_;
  std::array<double, kNodes + 1> logs_{};
};

}  // namespace

JointModel::JointModel(const ReadingRows& rows, bool wide_parts)
    : rows_(rows),
      low_(order_statistic(rows.x, kEndShare)),
      high_(order_statistic(rows.x, 1 - kEndShare)),
      centre_(median_of(rows.x)),
      unit_(median_of(rows.s)),
      wide_parts_(wide_parts) {
  // In a short table the ends are its extremes, which may be wild too.
  const double lower = order_statistic(rows.x, 0.05);
  const double upper = order_statistic(rows.x, 0.95);
  low_ = std::max(low_, lower - 30 * (upper - lower));
  high_ = std::min(high_, upper + 30 * (upper - lower));
  const auto standard = [&](double x) {
    return limit_size((x - centre_) / unit_, 1e12);
  };
  for (Index i = 0; i < rows.x.size(); ++i) {
    log_s_.push_back(std::log(rows.s[i]) - std::log(unit_));
    unmapped_.y.push_back(standard(rows.x[i]));
  }
  for (const double x : rows.explained_x) explained_x_.push_back(standard(x));
  unmapped_.log_slope.resize(rows.x.size());
  unmapped_.zero = standard(0);
  const double least = order_statistic(log_s_, 0.02);
  const double range = order_statistic(log_s_, 0.98) - least;
  varies_ = range > 1e-6 && high_ - low_ > 1e-6 * unit_ &&
            high_ - low_ < 1e12 * unit_;
  for (const double log_s : log_s_)
    place_.push_back(varies_ ? std::tanh(2 * (log_s - least) / range - 1) * 1.3
                             : 0.0);
}

arma::vec JointModel::start() const {
  std::vector<double> sizes;
  for (Index i = 0; i < log_s_.size(); ++i)
    sizes.push_back(std::fabs(unmapped_.y[i] -
                              (explained_x_.empty() ? 0.0 : explained_x_[i])));
  // The median and the 99th percentile of |z| are 0.67 and 2.58.
  const auto log_sd = [&](double share, double z, double least) {
    return std::log(
               std::max(square(order_statistic(sizes, share) / z) - 1, least)) /
           2;
  };
  arma::vec values(kUnknowns, arma::fill::zeros);
  values[kSpikeOdds] = std::fabs(unmapped_.zero) < 1 ? 0 : -4;
  values[kWideOdds] = -1;
  values[kNarrowLogSd] = log_sd(0.5, 0.8, 0.25);
  values[kWideLogSd] = std::max(log_sd(0.99, 2, 1), values[kNarrowLogSd] + 0.4);
  values[kXByX] = values[kSByS] = 1;
  if (!wide_parts_) return values;
  std::vector<double> z(sizes.size());
  for (Index i = 0; i < z.size(); ++i)
    z[i] = std::fabs(unmapped_.y[i]) * unit_ /
           combined_sd(std::sqrt(rows_.own_share[i]) * rows_.s[i],
                       rows_.borrowed[i]);
  values[kLogErrors] = std::log(std::max(median_of(z) / 0.74, 1e-3));
  values[kOffset] = -unmapped_.zero;
  values[kSpikeOdds] = 2.5;
  values[kNarrowLogSd] = 0;
  values[kNarrowMean] = values[kWideMean] = 0;
  return values;
}

// In Bernstein's form, V is a (1 - t)^2 + 2 m t (1 - t) + t^2 / a for t from 0
// to 1. That is positive for any a > 0 and m > -1.
Scale JointModel::scale_of(const arma::vec& values) const {
  const double a = std::exp(-limit_size(values[kLean], 10));
  const double m = 2 * std::exp(limit_size(values[kSag], 10)) - 1;
  const auto variance = [&](double t) {
    return a * square(1 - t) + 2 * m * t * (1 - t) + t * t / a;
  };
  Scale scale;
  scale.origin = std::clamp(0.0, low_, high_);
  scale.unit = high_ - low_;
  const double t = (scale.origin - low_) / scale.unit;
  // The map has the slope 1 at the median, so y is in about the units of x.
  const double norm = variance((centre_ - low_) / scale.unit);
  scale.slope = std::sqrt(variance(t) / norm);
  scale.curvature = (a - 2 * m + 1 / a) / norm;
  scale.bend = (m - a) / norm + scale.curvature * t;
  scale.low = -t;
  scale.high = 1 - t;
  return scale;
}

// The slope's geometric mean is made 1, so that a change of the scale's shape
// hardly moves the other unknowns.
JointModel::Mapped JointModel::mapped(const arma::vec& values) const {
  const Scale scale = scale_of(values);
  Mapped on = unmapped_;
  const auto integral = [&](double x, double& root) {
    const double d = limit_size((x - scale.origin) / scale.unit, 1e12);
    root = std::max(scale.slope_at(d), 1e-9);
    return scale.integral(d, root);
  };
  double root = 0;
  const double centre = integral(centre_, root);
  double mean = 0;
  for (Index i = 0; i < on.y.size(); ++i) {
    on.y[i] = integral(rows_.x[i], root) - centre;
    mean += on.log_slope[i] = std::log(root);
  }
  mean /= static_cast<double>(on.y.size());
  const double factor = std::exp(mean) * scale.unit / unit_;
  for (double& y : on.y) y *= factor;
  for (double& log_slope : on.log_slope) log_slope -= mean;
  on.zero = (integral(0, root) - centre) * factor;
  return on;
}

// `factors` are the exponentials of the odds, of the log sds and of the errors.
double JointModel::row_density(Index i, const Mapped& on,
                               const arma::vec& values,
                               const std::array<double, 5>& factors,
                               double* scores, RowSlopes& slopes) const {
  const auto factor = [](double power) {
    return power == 0 ? 1.0 : std::exp(limit_size(power, 40));
  };
  const double t = place_[i];
  const std::array<double, 3> powers{t, t * t - 0.4, t * (t * t - 0.6)};
  const double explained = explained_x_.empty() ? 0.0 : explained_x_[i];
  const double location =
      values[kMove1] * powers[0] + values[kMove2] * powers[1] +
      values[kMove3] * powers[2] + values[kXByX] * explained +
      (wide_parts_ ? on.zero : 0.0);
  const double stretch =
      factor(values[kStretch1] * powers[0] + values[kStretch2] * powers[1]);
  const double own =
      rows_.own_share[i] *
      square(std::min(rows_.s[i] / unit_, 1e12) * factor(-on.log_slope[i]));
  const double noise = own + square(rows_.borrowed[i] / unit_) + 1e-24;
  const std::array<double, 3> odds{factors[0] * factor(values[kSpikeByS] * t),
                                   1,
                                   factors[1] * factor(values[kWideByS] * t)};
  const double parting = values[kPart] * t;
  const std::array<double, 3> means{on.zero,
                                    location + values[kNarrowMean] - parting,
                                    location + values[kWideMean] + parting};
  const std::array<double, 3> spreads{0, square(stretch * factors[2]),
                                      square(stretch * factors[3])};
  const double root_noise = wide_parts_ ? std::sqrt(noise) : 0.0;
  const double y = on.y[i] - values[kOffset] - values[kBias] * root_noise;
  const double inflated = square(factors[4]);
  const double df = rows_.df[i];
  // Each part's share, and its log density's slopes in its mean and log sd.
  std::array<double, 3> shares{}, by_mean{}, by_sd{};
  double density = 0;
  double by_error = 0;
  double by_y = 0;
  for (Index k = 0; k < 3; ++k) {
    // A wide part's mean square about the spike is at least kLeastWide.
    const double place = means[k] - on.zero;
    const double floor =
        wide_parts_ && k > 0
            ? std::max(kLeastWide * inflated - square(place), 0.0)
            : 0.0;
    const double precision = 1 / (spreads[k] + floor + noise * inflated);
    const double gap = y - means[k];
    const double z2 = gap * gap * precision;
    double depth = df < kNormalDf ? (df + 1) * std::log1p(z2 / df) : z2;
    double pull = df < kNormalDf ? (df + 1) / (df + z2) : 1.0;
    if (depth > square(kFarthest)) {
      depth = square(kFarthest);
      pull = 0;
    }
    density += shares[k] =
        odds[k] * std::sqrt(precision) * std::exp(-depth / 2);
    by_mean[k] = shares[k] * pull * gap * precision;
    by_sd[k] = shares[k] * (pull * z2 - 1) * spreads[k] * precision;
    const double by_variance = shares[k] * (pull * z2 - 1) * precision;
    by_error +=
        by_variance * inflated * (noise + (floor > 0 ? kLeastWide : 0.0));
    by_y -= by_mean[k];
    if (floor > 0) by_mean[k] -= by_variance * place;
  }
  const double inverse = 1 / density;
  const double total = odds[0] + odds[1] + odds[2];
  const double move = (by_mean[1] + by_mean[2]) * inverse;
  scores[kSpikeOdds] = shares[0] * inverse - odds[0] / total;
  scores[kWideOdds] = shares[2] * inverse - odds[2] / total;
  scores[kSpikeByS] = scores[kSpikeOdds] * t;
  scores[kWideByS] = scores[kWideOdds] * t;
  for (Index k = 0; k < 2; ++k) {
    scores[kNarrowMean + k] = by_mean[k + 1] * inverse;
    scores[kNarrowLogSd + k] = by_sd[k + 1] * inverse;
    scores[kStretch1 + k] = (by_sd[1] + by_sd[2]) * inverse * powers[k];
  }
  for (Index k = 0; k < 3; ++k) scores[kMove1 + k] = move * powers[k];
  scores[kPart] = (by_mean[2] - by_mean[1]) * inverse * t;
  scores[kXByX] = move * explained;
  scores[kLogErrors] = by_error * inverse;
  slopes.zero = by_mean[0] * inverse;
  slopes.y = by_y * inverse;
  scores[kOffset] = -slopes.y;
  scores[kBias] = -slopes.y * root_noise;
  slopes.log_c = scores[kLogErrors] * own / noise;
  return std::log(density / total);
}

Objective JointModel::evaluate(const arma::vec& values, const arma::uvec& free,
                               Context& context) const {
  const Index size = log_s_.size();
  // The scale as it is, and then with each of its unknowns nudged.
  std::vector<Mapped> maps(arma::any(free == kLean) ? 3 : 0);
  context.for_each(maps.size(), [&](Index k) {
    arma::vec nudged = values;
    if (k > 0) nudged[kLean + k - 1] += kScaleNudge;
    maps[k] = mapped(nudged);
  });
  const Mapped& on = maps.empty() ? unmapped_ : maps[0];
  std::vector<double> log_c(size);
  for (Index i = 0; i < size; ++i) {
    log_c[i] = log_s_[i] - on.log_slope[i];
    if (explained_x_.empty()) continue;
    log_c[i] -=
        values[kSByX] * explained_x_[i] + values[kSByS] * rows_.explained_s[i];
  }
  const LogDensity of_c(log_c);
  const auto factor = [&](Unknown k) {
    return std::exp(limit_size(values[k], 40));
  };
  const std::array<double, 5> factors{factor(kSpikeOdds), factor(kWideOdds),
                                      factor(kNarrowLogSd), factor(kWideLogSd),
                                      factor(kLogErrors)};
  std::vector<Objective> blocks(size / kJointBlock + 1, Objective(free.n_elem));
  context.for_blocks(size, kJointBlock, [&](Index begin, Index end) {
    Objective sums(free.n_elem);
    std::array<double, kUnknowns> scores{}, chosen{};
    for (Index i = begin; i < end; ++i) {
      RowSlopes slopes;
      double slope = 0;
      // The Jacobian of the map is left out, since its logs sum to zero.
      sums.value += row_density(i, on, values, factors, scores.data(), slopes) +
                    of_c.at(log_c[i], slope);
      for (Index k = 1; k < maps.size(); ++k) {
        scores[kLean + k - 1] = (slopes.y * (maps[k].y[i] - on.y[i]) +
                                 slopes.zero * (maps[k].zero - on.zero) -
                                 (slopes.log_c + slope) *
                                     (maps[k].log_slope[i] - on.log_slope[i])) /
                                kScaleNudge;
      }
      if (!explained_x_.empty()) {
        scores[kSByX] = -slope * explained_x_[i];
        scores[kSByS] = -slope * rows_.explained_s[i];
      }
      for (Index p = 0; p < free.n_elem; ++p)
        sums.gradient[p] += chosen[p] = scores[free[p]];
      add_outer(chosen.data(), 1, sums.information);
    }
    blocks[begin / kJointBlock] = sums;
  });
  Objective total(free.n_elem);
  for (const Objective& block : blocks) total.add(block);
  total.information = arma::symmatl(total.information);
  for (Index p = 0; p < free.n_elem; ++p) {
    const bool in_units = free[p] == kOffset || free[p] == kNarrowMean ||
                          free[p] == kWideMean ||
                          (free[p] >= kMove1 && free[p] <= kPart);
    const double ridge = in_units ? 1e-24 : kJointRidge;
    total.value -= ridge * square(values[free[p]]) / 2;
    total.gradient[p] -= ridge * values[free[p]];
    total.information(p, p) += ridge;
  }
  return total;
}

}  // namespace ebkernel
