#include "prior/joint_model.h"

#include "prior/objective.h"

namespace ebkernel {
namespace {

// Where c is the same in every row, its density has no bound. The kernels are
// at least this wide in log c, which is finer than matters to any estimate.
constexpr double kLeastBandwidth = 0.005;
// A scale stretches no piece of the range by more than the exponential of this.
constexpr double kMostLogSlope = 12;
// In units of the median error's variance. With it, a component beside an
// empirical null is twice as wide as the errors.
constexpr double kLeastWide = 3;
// Signals cannot raise the median of |z| by this factor while most rows are
// null.
constexpr double kMostDeflation = 4;
// Short steps in the shared error keep the spike with the bulk of the rows.
constexpr double kLongestStep = 0.15;
// The step of the finite differences in a map's unknowns.
constexpr double kNudge = 1e-5;
// In log likelihood. A gain is needed only to within a small share of its
// limit.
constexpr double kJointTolerance = 0.1;

// A leave-one-out Gaussian kernel density on a grid, at Silverman's bandwidth.
class LogDensity {
 public:
  explicit LogDensity(const arma::vec& values) {
    const auto n = static_cast<double>(values.size());
    low_ = quantile_of(values, 0.02);
    const double range = quantile_of(values, 0.98) - low_;
    step_ =
        combined_sd(range / 4 * std::pow(n, -0.2), kLeastBandwidth) / kPerSd;
    low_ += range / 2 - step_ * kNodes / 2;
    arma::vec counts(kNodes + 1, arma::fill::zeros);
    for (const double value : values) {
      const auto [node, beyond] = place_of(value);
      counts[node] += 1 - beyond;
      counts[node + 1] += beyond;
    }

    const arma::vec z = arma::linspace(-4, 4, 8 * kPerSd + 1);
    const arma::vec sums = arma::conv(counts, arma::exp(-z % z / 2), "same");

    // A row's own kernel is taken out, but for a trace that a lone row keeps.
    logs_ = arma::log(arma::clamp(sums - 0.9, 0.1, kInf) / (step_ * n));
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
  arma::vec logs_;
};

// The rows in units of a typical error.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Mapped {
  arma::vec y, error;
  double zero = 0;
  double log_jacobian = 0;  // the mean over the rows
  arma::vec log_c{};        // empty if its density does not change
};
using Map = std::function<Mapped(const arma::vec&)>;

class JointModel {
 public:
  JointModel(const ErrorSample& sample, const Mapped& start, double unit)
      : df_(sample.df) {
    arma::vec sizes = arma::abs(start.y);
    if (!sample.explained_x.empty()) {
      const arma::vec explained =
          (sample.explained_x - arma::mean(sample.explained_x)) / unit;
      sizes = arma::abs(start.y - explained);
      rows.columns.emplace_back(explained.begin(), explained.end());
      model.add_term({kLocation, Basis::kColumn, 0, 1});
    }

    // The median and the 99th percentile of |z| are 0.67 and 2.58.
    const auto sd = [&](double share, double z) {
      return std::sqrt(
          std::max(square(quantile_of(sizes, share) / z) - 1, 0.25));
    };

    model.add_component({0, 0, sd(0.5, 0.8), 1}, Model::kAll);
    model.add_component({0, 0, std::max(sd(0.99, 2), 2 * sd(0.5, 0.8)), 0.3},
                        Model::kAll);
    model.add_spike(start.zero, std::fabs(start.zero) < 1 ? 1 : 0.02);
  }

  // Adds a component for the few rows furthest out. Without it, a scale would
  // gain by shortening heavy tails, whether or not s follows x.
  void add_tail(const Mapped& start) {
    // About two of the 2,048 sampled rows. The weight is then fitted.
    constexpr double kFirstWeight = 0.001;

    // A narrower one would compete with the others where the tails are light.
    constexpr double kLeastRatio = 10;

    // The furthest row lies within two of its sds.
    const double furthest = arma::abs(start.y).max();
    const double widest = std::fabs(model.constant(sd_of(1)));
    const double sd = std::max(furthest / 2, kLeastRatio * widest);
    model.add_component({0, 0, sd, kFirstWeight}, Model::kFreeWeight);
  }

  // Fits the prior to these rows, and returns their joint log likelihood.
  double fit_prior(const Mapped& on, Context& context) {
    Points points(on.y.n_elem);
    for (Index i = 0; i < points.size(); ++i) {
      points[i] = {limit_size(on.y[i], 1e12), 0,
                   std::clamp(on.error[i], 1e-12, 1e12), 1};
    }
    rows.points = PointBlocks(points, normal_or_t(df_), Precision::kRough);
    model.fixed[mean_of(model.spike)] = limit_size(on.zero, 1e12);
    fit_terms(rows, {kJointTolerance, 30, kColdDamping}, model, context);
    double value = model.log_likelihood + rows.points.total * on.log_jacobian;
    slopes_.zeros(points.size());
    if (on.log_c.empty()) return value;

    const LogDensity density(on.log_c);
    for (Index i = 0; i < points.size(); ++i) {
      value += density.at(on.log_c[i], slopes_[i]);
    }
    return value;
  }

  // Maximises over the map's `unknowns`, with the prior fitted at each trial.
  // They have a standard normal prior of their own.
  double fit_map(const Map& map, arma::vec& unknowns, const Climb& climb,
                 Context& context) {
    Model best = model;
    double highest = -kInf;
    const auto objective = [&](const arma::vec& at) {
      model = best;
      Objective profile = profiled(map, at, context);
      profile.value -= arma::dot(at, at) / 2;
      profile.gradient -= at;
      profile.information.diag() += 1;
      if (profile.value > highest) best = model;
      highest = std::max(highest, profile.value);
      return profile;
    };

    const double value = maximise(objective, climb, unknowns).value;
    model = best;
    return value;
  }

  FitRows rows;
  Model model;

 private:
  // The change in a row's joint log density from one map to a nearby one.
  double change_in_row(Index i, const RowFit& fit, const Mapped& from,
                       const Mapped& to) const {
    double change = fit.by_x * (to.y[i] - from.y[i]);
    change += fit.by_log_error * (to.error[i] / from.error[i] - 1);
    change += fit.score[mean_of(model.spike)] * (to.zero - from.zero);
    change += to.log_jacobian - from.log_jacobian;
    if (!from.log_c.empty()) {
      change += slopes_[i] * (to.log_c[i] - from.log_c[i]);
    }
    return change;
  }

  // The information is the outer product of the rows' scores, less what the
  // prior's own terms explain of them.
  Objective profiled(const Map& map, const arma::vec& at, Context& context) {
    const Index size = at.n_elem, known = model.terms.size();
    std::vector<Mapped> maps(size + 1);
    context.for_each(maps.size(), [&](Index k) {
      arma::vec nudged = at;
      if (k < size) nudged[k] += kNudge;
      maps[k] = map(nudged);
    });

    const Mapped& on = maps.back();
    Objective out(size);
    out.value = fit_prior(on, context);
    arma::mat scores(known + size, rows.size());
    for_rows(rows, model, context, [&](Index i, const RowFit& fit) {
      double* score = scores.colptr(i);
      for (const Term& term : model.terms) {
        *score++ = rows.feature(term, i) * fit.score[term.predictor];
      }
      for (Index k = 0; k < size; ++k) {
        *score++ = change_in_row(i, fit, on, maps[k]) / kNudge;
      }
    });

    arma::mat gram(scores.n_rows, scores.n_rows, arma::fill::zeros);
    for (Index i = 0; i < rows.size(); ++i) {
      add_outer(scores.colptr(i), 1, gram);
    }

    // The ridge keeps a component that has all but vanished from explaining
    // anything.
    const Cholesky own(gram.submat(0, 0, known - 1, known - 1) +
                       arma::eye(known, known));
    arma::mat cross = gram.submat(known, 0, arma::size(size, known)).t();
    for (Index k = 0; k < size; ++k) own.whiten(cross.colptr(k));
    out.gradient = arma::sum(scores.tail_rows(size), 1);
    out.information =
        arma::symmatl(gram.submat(known, known, arma::size(size, size))) -
        cross.t() * cross;
    return out;
  }

  double df_;
  arma::vec slopes_;  // of the log density of log c, in each row
};

double median(const arma::vec& values) { return quantile_of(values, 0.5); }

// The rows on the scale that has these coefficients.
class SplineMap {
 public:
  SplineMap(const ErrorSample& rows, const ScaleBasis& basis)
      : unit(median(rows.s)),
        rows_(rows),
        basis_(basis),
        centre_(median(rows.x)) {}

  arma::vec slopes(const arma::vec& unknowns) const {
    return arma::exp(
        arma::clamp(basis_.columns * unknowns, -kMostLogSlope, kMostLogSlope));
  }

  // The slope's geometric mean is made 1, so that a change of the scale's shape
  // hardly moves the prior.
  Mapped operator()(const arma::vec& unknowns) const {
    const arma::vec& knots = basis_.knots;
    const KnottedScale scale(knots.memptr(), slopes(unknowns).memptr(),
                             knots.n_elem);
    arma::vec y(rows_.x.n_elem), slope(y.n_elem);
    for (Index i = 0; i < y.n_elem; ++i) {
      y[i] = scale.forward(std::clamp(rows_.x[i], knots.front(), knots.back()));
      slope[i] = scale.slope_at(rows_.x[i]);
    }

    const double centre = scale.forward(centre_);
    y -= centre;
    const double mean = std::exp(arma::mean(arma::log(slope)));
    const arma::vec c = rows_.s / unit * mean / slope;
    Mapped on{y / unit * mean,
              arma::sqrt(rows_.own_share % arma::square(c) +
                         arma::square(rows_.borrowed / unit)),
              (scale.forward(0) - centre) / unit * mean, 0, arma::log(c)};

    // Covariates may set c, through what they explain of log s and of x.
    on.log_c -= rows_.directions * (rows_.directions.t() * on.log_c);
    return on;
  }

  double unit;

 private:
  const ErrorSample& rows_;
  const ScaleBasis& basis_;
  double centre_;
};

// A cubic in log s, which levels off at both ends.
void add_smooths_of_s(const ErrorSample& sample, FitRows& rows) {
  const arma::vec log_s = arma::log(sample.s);
  const double least = quantile_of(log_s, 0.02);
  const arma::vec t =
      1.3 *
      arma::tanh(2 * (log_s - least) / (quantile_of(log_s, 0.98) - least) - 1);
  const arma::vec squares = arma::square(t);
  for (const arma::vec& power :
       {t, arma::vec(squares - 0.4), arma::vec(t % (squares - 0.6))}) {
    rows.smooths.emplace_back(power.begin(), power.end());
  }
}

}  // namespace

VarianceFunction fit_variance_function(const ErrorSample& rows,
                                       const ScaleBasis& basis, double least,
                                       Context& context) {
  const SplineMap map(rows, basis);
  arma::vec unknowns(basis.start.n_elem, arma::fill::zeros);
  const Mapped unmapped = map(unknowns), guessed = map(basis.start);
  JointModel changing(rows, unmapped, map.unit), joint(rows, guessed, map.unit);
  changing.add_tail(unmapped);
  joint.add_tail(guessed);
  const double plain = changing.fit_prior(unmapped, context);
  if (joint.fit_prior(guessed, context) > plain) {
    unknowns = basis.start;
  } else {
    joint = changing;
  }

  const Climb climb{5 * kJointTolerance, 20, kColdDamping, plain + least};
  const double scaled = joint.fit_map(map, unknowns, climb, context);
  if (!(scaled - plain > least)) return {};

  // The first fit may have stopped short of its maximum.
  const double base = std::max(plain, joint.fit_prior(unmapped, context));
  add_smooths_of_s(rows, changing.rows);
  const auto gain_with = [&](const std::vector<std::array<Index, 2>>& terms) {
    for (const auto& [predictor, degrees] : terms) {
      for (Index degree = 0; degree < degrees; ++degree) {
        changing.model.add_term({predictor, Basis::kSmooth, degree});
      }
    }
    return changing.fit_prior(unmapped, context) - base;
  };

  const double of_spread = gain_with({{kLogScale, 2}});
  const double of_centre = gain_with(
      {{kLocation, 3}, {odds_of(1), 1}, {mean_of(1), 1}, {odds_of(2), 1}});
  return {arma::conv_to<std::vector<double>>::from(map.slopes(unknowns)),
          scaled - base, of_spread, of_centre};
}

SharedError find_shared_error(const ErrorSample& rows, Context& context) {
  const double unit = median(rows.s), centre = median(rows.x);
  const arma::vec x = arma::clamp((rows.x - centre) / unit, -1e12, 1e12);
  const arma::vec error =
      arma::sqrt(rows.own_share % arma::square(rows.s / unit) +
                 arma::square(rows.borrowed / unit));

  // With one s, a bias is an offset. The median of |z| is 0.67, and signals
  // raise it a little.
  const bool varies =
      quantile_of(error, 0.98) > (1 + 1e-6) * quantile_of(error, 0.02);
  arma::vec unknowns(varies ? 3 : 2, arma::fill::zeros);
  unknowns[0] = std::log(std::max(median(arma::abs(x) / error) / 0.74, 1e-3));

  // The likelihood is unbounded as the inflation falls to zero at a repeated x.
  const double least = unknowns[0] - std::log(kMostDeflation);
  const Map map = [&](const arma::vec& at) {
    const double bias = varies ? at[2] : 0.0,
                 log_inflation = std::max(at[0], least);
    return Mapped{(x - at[1] - bias * error) * std::exp(-log_inflation), error,
                  0, -log_inflation};
  };

  JointModel joint(rows, map(unknowns), unit);
  Model& model = joint.model;
  model.least_square = kLeastWide;
  model.constant(odds_of(model.spike)) = 2.5;
  model.constant(sd_of(0)) = std::sqrt(kLeastWide + 1);
  model.constant(sd_of(1)) = std::max(model.constant(sd_of(1)), kLeastWide);
  Climb climb{kJointTolerance / 10, 50, kColdDamping};
  climb.longest = kLongestStep * arma::ones(unknowns.n_elem);
  joint.fit_map(map, unknowns, climb, context);
  return {centre + unit * unknowns[1], varies ? unknowns[2] : 0.0,
          std::exp(std::max(unknowns[0], least))};
}

}  // namespace ebkernel
