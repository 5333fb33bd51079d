#include "bayes/table_layout.h"

#include "base/sizes.h"
#include "likelihood/link_family.h"

namespace ebkernel {
namespace {

// The last digits of a large mean are rounding error.
constexpr double kRounding = 1e-15;

// The median x and df of about a thousand rows.
std::pair<double, double> typical_x_and_df(const Observations& targets) {
  std::vector<double> x{0}, df{kInf};
  for (Index i = 0; i < targets.rows.size; i += targets.rows.size / 1000 + 1) {
    if (!targets.rows.used(i)) continue;
    x.push_back(targets.rows.x[i]);
    df.push_back(std::min(targets.df_at(i), kLargest));
  }

  return {quantile_of(x, 0.5),
          targets.df ? quantile_of(df, 0.5) : targets.likelihood.df};
}

// With a common s, the table is indexed by x. It serves the rows that have the
// usual df.
class ByX : public TableLayout {
 public:
  explicit ByX(const Observations& targets)
      : targets_(targets), s_(targets.rows.s_low) {
    likelihood = targets.likelihood;
    likelihood.df = typical_x_and_df(targets).second;
  }

  double cell_width() const override { return s_ / 8; }

  void locate(Index begin, Index end, double* across,
              double* /*up*/) const override {
    std::copy(targets_.rows.x + begin, targets_.rows.x + end, across);
    if (targets_.rows.s_stride == 0 && !targets_.df) return;

    for (Index i = begin; i < end; ++i) {
      const bool served =
          targets_.rows.s_at(i) == s_ && targets_.df_at(i) == likelihood.df;
      if (!served) across[i - begin] = kInf;
    }
  }

  Point point_at(const Table::Node& node) const override {
    return {node.centre, node.step, s_, 1};
  }

  double tolerance(double /*centre*/, Summary summary,
                   double least) const override {
    if (summary == kLogDensity) return 1e-10;
    if (summary == kMean) return 1e-10 * s_ + kRounding * least;
    return 1e-9 * least;
  }

 private:
  const Observations& targets_;
  double s_;
};

// Several stretches of one length, laid end to end. An odd length spreads the
// cells over the slots of the table's index.
struct Stretches {
  bool holds(double z) const { return std::fabs(z) < length / 2 - 1; }
  double across(double number, double z) const {
    return length * (number + 0.5) + z;
  }

  double number_of(const Table::Node& node) const {
    return std::floor(node.centre / length);
  }
  double z_of(const Table::Node& node) const {
    return node.centre - across(number_of(node), 0) + node.step;
  }

  double length;
};

// Each narrow band of s has a stretch, which is indexed by the z-score. The
// second coordinate is the place of s within its band.
class ByScore : public TableLayout {
 public:
  ByScore(const Observations& targets, const Prior& prior) : targets_(targets) {
    likelihood = targets.likelihood;
    std::tie(centre_, likelihood.df) = typical_x_and_df(targets);
    set_edges(prior);
  }

  double cell_width() const override { return 0.25; }
  bool has_up() const override { return true; }

  void locate(Index begin, Index end, double* across,
              double* up) const override {
    for (Index i = begin; i < end; ++i) {
      const double s = targets_.rows.s_at(i);
      const double z = (targets_.rows.x[i] - centre_) / s;
      const bool served = kStretches.holds(z) && s > edges_.front() &&
                          s < edges_.back() &&
                          targets_.df_at(i) == likelihood.df;
      if (!served) {
        across[i - begin] = kInf;
        continue;
      }

      const Index band = stretch_of(edges_.data(), edges_.size() - 1, s);
      const double width = edges_[band + 1] - edges_[band];
      across[i - begin] = kStretches.across(static_cast<int>(band), z);
      up[i - begin] = (s - edges_[band]) / width - 0.5;
    }
  }

  Point point_at(const Table::Node& node) const override {
    const double* edge =
        &edges_[static_cast<Index>(kStretches.number_of(node))];
    const double s = edge[0] + (edge[1] - edge[0]) * (node.up + 0.5);
    return {centre_ + s * kStretches.z_of(node), 0, s, 1};
  }

  // The sum over the components of a t error is itself only so smooth.
  double tolerance(double centre, Summary summary,
                   double least) const override {
    const double share = likelihood.family == &normal_family() ? 1e-7 : 1e-5;
    if (summary == kLogDensity) return share;
    return share * point_at({centre, 0, 0}).s + kRounding * least;
  }

 private:
  static constexpr Stretches kStretches{67};
  static constexpr int kBandsInOctave = 8;
  static constexpr int kMostBands = 512;

  // The prior is smooth within each band.
  void set_edges(const Prior& prior) {
    const Rows& rows = targets_.rows;
    for (const double log_s : prior.breaks()) {
      edges_.push_back(
          std::clamp(prior.unit * std::exp(log_s), rows.s_low, rows.s_high));
    }

    const double low = std::log2(rows.s_low);
    const double octaves = std::log2(rows.s_high) - low;
    const int bands =
        std::min(static_cast<int>(kBandsInOctave * octaves) + 1, kMostBands);
    for (int k = 0; k <= bands; ++k) {
      edges_.push_back(std::exp2(low + octaves * k / bands));
    }

    std::sort(edges_.begin(), edges_.end());
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  const Observations& targets_;
  double centre_ = 0;
  std::vector<double> edges_;
};

// With a link, each whole number of events has a stretch, which is indexed by x
// in units of about one standard error.
class ByEvents : public TableLayout {
 public:
  explicit ByEvents(const Observations& targets)
      : targets_(targets),
        family_(dynamic_cast<const CountFamily&>(*targets.likelihood.family)) {
    likelihood = targets.likelihood;
  }

  double cell_width() const override { return 1; }

  void locate(Index begin, Index end, double* across,
              double* /*up*/) const override {
    for (Index i = begin; i < end; ++i) {
      const double events = targets_.values[i];
      const double z =
          (origin(events) - targets_.rows.x[i]) * std::sqrt(events + 1) +
          kNudge;
      const bool served = targets_.rows.used(i) && kStretches.holds(z) &&
                          events == std::floor(events) && events < kMostEvents;

      across[i - begin] = kInf;
      if (served) across[i - begin] = kStretches.across(events, z);
    }
  }

  Point point_at(const Table::Node& node) const override {
    const double events = kStretches.number_of(node);
    const double z = kStretches.z_of(node) - kNudge;
    const double x = origin(events) - z / std::sqrt(events + 1);
    return {x, 0, 1, 1, family_.with_estimate(events, x)};
  }

  // The integrals behind these summaries are themselves only so smooth.
  double tolerance(double /*centre*/, Summary summary,
                   double least) const override {
    if (summary == kLogDensity) return 1e-3;
    return least * (summary == kSd ? 1e-3 : 1e-4);
  }

 private:
  static constexpr Stretches kStretches{8191};
  static constexpr double kMostEvents = 1e4;

  // The largest x that a binomial count can have is the origin, and the nudge
  // puts it just inside a cell.
  static constexpr double kNudge = 1e-6;
  static double origin(double events) { return std::log(2 * events + 1); }

  const Observations& targets_;
  const CountFamily& family_;
};

// A table needs each row's answers to depend on two numbers at most.
bool can_be_tabulated(const BatchPlan& plan) {
  const Observations& targets = plan.targets;
  const bool by_covariates =
      !plan.prepared.prior.plain() && !targets.covariates.empty();
  return targets.rows.any_used() && !by_covariates && !targets.baseline &&
         !targets.rows.weight && !plan.request.quantiles &&
         !plan.request.wants(kBetween);
}

}  // namespace

std::unique_ptr<TableLayout> layout_for(const BatchPlan& plan) {
  if (!can_be_tabulated(plan)) return nullptr;

  const Observations& targets = plan.targets;
  const Prior& prior = plan.prepared.prior;
  const bool many = targets.rows.size > most_rows.at("table");

  // Probabilities have kinks, for which only a table in x has cells enough.
  const bool smooth = !plan.request.wants_tails();

  if (targets.likelihood->has_link()) {
    // The table's tolerance is relative, so it suits only rates.
    const Scale* scale = plan.request.scale;
    const bool rates =
        dynamic_cast<const CountFamily*>(targets.likelihood.family) &&
        !targets.likelihood.against_control && (!scale || scale->origin == 0);
    if (!(rates && prior.plain() && smooth && many)) return nullptr;
    return std::make_unique<ByEvents>(targets);
  }
  if (targets.error_ratio || plan.request.scale) return nullptr;

  if (targets.rows.common_s()) {
    if (!many && plan.prepared.batched) return nullptr;
    return std::make_unique<ByX>(targets);
  }

  // A plain prior under normal errors is as quick without a table.
  const bool costly =
      targets.likelihood.family != &normal_family() || !prior.plain();
  if (!(smooth && costly && targets.rows.size > most_rows.at("surface"))) {
    return nullptr;
  }
  return std::make_unique<ByScore>(targets, prior);
}

}  // namespace ebkernel
