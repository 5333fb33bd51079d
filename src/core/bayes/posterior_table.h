// Bayes's formula has many terms, and for many rows a Table of its answers is
// far cheaper (bench/growth.R). Rows with one s lie across it at their x.
// Otherwise each narrow band of s has its own stretch of the table, in which
// rows lie at their z-score. So has each number of events, for counts.
#pragma once

#include <numeric>
#include <optional>

#include "base/sizes.h"
#include "bayes/batch.h"
#include "numerics/table.h"

namespace ebkernel {

class PosteriorTable {
 public:
  // Chances have kinks, so only a table in x alone has cells enough for them.
  static bool pays(const BatchPlan& plan) {
    const Observations& targets = plan.targets;
    const Request& request = plan.request;
    const Index size = targets.rows.size;
    const bool plain = plan.prior.plain(), smooth = !request.wants_tails();
    if (!(plain || targets.covariates.empty()) || targets.baseline ||
        targets.rows.weight || request.quantiles || request.wants(kBetween) ||
        !(targets.rows.s_low <= targets.rows.s_high))
      return false;
    if (targets.events) return plain && smooth && size > most_rows.at("table");
    if (targets.error_ratio || request.scale) return false;
    return targets.rows.common_s()
               ? size > most_rows.at("table") || !plan.together
               : smooth && (targets.df || !plain) &&
                     size > most_rows.at("surface");
  }

  // `summarise` fills in a plan's request without a table.
  template <typename Summarise>
  PosteriorTable(const BatchPlan& plan, Summarise summarise)
      : plan_(plan), targets_(plan.targets), rows_(plan.targets.rows) {
    for (Index k = 0; k < kSummaries; ++k) {
      if (plan.request.wants(static_cast<Summary>(k))) wanted_.push_back(k);
    }
    find_typical_row();
    if (!targets_.events && !rows_.common_s()) set_bands();
    const auto evaluate = [&](const auto& nodes, double* values) {
      Points points;
      for (const Table::Node& node : nodes) points.push_back(point_at(node));
      const PointRows columns(points);
      Request request = plan.request;
      for (Index j = 0; j < wanted_.size(); ++j)
        request.columns[wanted_[j]] = values + j * nodes.size();
      const Observations at = observations_of(columns, errors_);
      summarise(BatchPlan(plan.prior, at, request, plan.context));
    };
    double up = 0;
    table_.emplace(
        rows_.size, [&](Index i) { return across(i, up); },
        Lattice(targets_.events  ? 1
                : edges_.empty() ? rows_.s_low / 8
                                 : 0.25),
        Table::Function{wanted_.size(), !edges_.empty(), evaluate,
                        [this](double centre, Index j, double least) {
                          return tolerance(centre, wanted_[j], least);
                        }},
        plan.context);
  }

  // Fills in the request for up to kLocatedRows rows, and returns the sum of
  // their log densities. Rows that are not covered are added to `absent`.
  double fill(Index begin, Index end, Table::Found& found,
              std::vector<Index>& absent) const {
    std::array<double, kLocatedRows> own;  // NOLINT: set before it is read
    const bool at_x =
        rows_.s_stride + targets_.df_stride == 0 && !targets_.events;
    for (Index i = begin; i < end && !at_x; ++i)
      own[i - begin] = across(i, found.up[i - begin]);
    table_->find(at_x ? rows_.x + begin : own.data(), begin, end, found,
                 absent);
    double sum = 0;
    for (Index j = 0; j < wanted_.size(); ++j) {
      double* column = plan_.request.columns[wanted_[j]];
      double* values = column ? column + begin : own.data();
      table_->evaluate(found, j, values);
      if (wanted_[j] == kLogDensity)
        sum = std::reduce(values, values + found.size);
      if (wanted_[j] != kFalseSignRate && wanted_[j] != kZero) continue;
      for (Index k = 0; k < found.size; ++k)
        values[k] = std::min(values[k], 1.0);
    }
    return sum;
  }

 private:
  // The length of a stretch, in errors: for a band of s, and for one number of
  // events. Odd lengths spread the cells over the slots of the table's index.
  static constexpr double kPerBand = 67, kPerEvent = 8191;

  // The table serves the rows with the usual df, and is centred on their x.
  void find_typical_row() {
    std::vector<double> x{0}, df{kInf};
    for (Index i = 0; i < rows_.size; i += rows_.size / 1000 + 1) {
      if (!rows_.used(i)) continue;
      x.push_back(rows_.x[i]);
      df.push_back(std::min(targets_.df_at(i), kLargest));
    }
    centre_ = quantile_of(x, 0.5);
    errors_ = {
        targets_.df_stride > 0 ? quantile_of(df, 0.5) : targets_.df_at(0),
        targets_.spline};
    for (Index i = 0; i < rows_.size && targets_.events && !poisson_; ++i)
      poisson_ = targets_.others[i] > kPoissonOthers;
  }

  // A band is at most an eighth of an octave, and the prior is smooth within
  // it.
  void set_bands() {
    const Prior& prior = plan_.prior;
    edges_ = prior.knots;
    for (const Member& member : prior.members) {
      std::vector<const Effect*> effects{&member.location, &member.log_scale};
      for (const Group& group : member.groups) effects.push_back(&group.logit);
      for (const Effect* effect : effects)
        edges_.insert(edges_.end(), effect->cuts.begin(), effect->cuts.end());
    }
    for (double& edge : edges_)
      edge = std::clamp(prior.unit * std::exp(edge), rows_.s_low, rows_.s_high);
    const double low = std::log2(rows_.s_low),
                 range = std::log2(rows_.s_high) - low;
    const int steps = std::min(static_cast<int>(8 * range) + 1, 512);
    for (int k = 0; k <= steps; ++k)
      edges_.push_back(std::exp2(low + range * k / steps));
    std::sort(edges_.begin(), edges_.end());
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  // It is infinite for a row that the table cannot serve.
  double across(Index i, double& up) const {
    const double x = rows_.x[i], s = rows_.s_at(i);
    if (targets_.events) {
      // A binomial count with no others lies at the start of a cell.
      const double k = targets_.events[i];
      const double z = (std::log(2 * k + 1) - x) * std::sqrt(k + 1) + 1e-6;
      const bool served = rows_.used(i) && k == std::floor(k) && k < 1e4 &&
                          std::fabs(z) < kPerEvent / 2 - 1;
      return served ? kPerEvent * (k + 0.5) + z : HUGE_VAL;
    }
    if (targets_.df_at(i) != errors_.df) return kInf;
    if (edges_.empty()) return s == rows_.s_low ? x : HUGE_VAL;
    const double z = (x - centre_) / s;
    if (!(std::fabs(z) < kPerBand / 2 - 1 && s > edges_.front() &&
          s < edges_.back()))
      return kInf;
    const Index band = stretch_of(edges_.data(), edges_.size() - 1, s);
    up = (s - edges_[band]) / (edges_[band + 1] - edges_[band]) - 0.5;
    return kPerBand * (static_cast<int>(band) + 0.5) + z;
  }

  // The inverse of across().
  Point point_at(const Table::Node& node) const {
    if (!targets_.events && edges_.empty())
      return {node.centre, node.step, rows_.s_low, 1};
    const double length = targets_.events ? kPerEvent : kPerBand;
    const double k = std::floor(node.centre / length);
    const double z = node.centre - length * (k + 0.5) + node.step;
    if (targets_.events) {
      const double x = std::log(2 * k + 1) - (z - 1e-6) / std::sqrt(k + 1);
      const double others = std::max((k + 0.5) * std::exp(-x) - 0.5, 0.0);
      return {x, 0, 1, 1, {k, poisson_ ? 10 * kPoissonOthers : others}};
    }
    const double* edge = &edges_[static_cast<Index>(k)];
    const double s = edge[0] + (edge[1] - edge[0]) * (node.up + 0.5);
    return {centre_ + s * z, 0, s, 1};
  }

  // As in docs/accuracy.md. The sums for a count, or for a t error, are
  // themselves only so smooth. The last digits of a large mean are rounding.
  double tolerance(double centre, Index summary, double least) const {
    if (targets_.events)
      return summary == kLogDensity ? 1e-3
                                    : least * (summary == kSd ? 1e-3 : 1e-4);
    const double share = edges_.empty() ? 1e-10 : targets_.df ? 1e-5 : 1e-7;
    if (summary == kLogDensity) return share;
    return summary == kMean || !edges_.empty()
               ? share * point_at({centre, 0, 0}).s + 1e-15 * least
               : 1e-9 * least;
  }

  const BatchPlan& plan_;
  const Observations& targets_;
  const Rows& rows_;
  std::vector<Index> wanted_;
  ErrorLaw errors_;
  double centre_ = 0;
  bool poisson_ = false;
  std::vector<double> edges_;  // of the bands of s, if there are any
  std::optional<Table> table_;
};

}  // namespace ebkernel
