// A prior that may change from row to row: a normal mixture whose weights,
// means and sds are functions of log s and of the covariates.
#pragma once

#include <vector>

#include "base/covariates.h"
#include "bayes/component.h"

namespace ebkernel {

// Under a non-negative prior, a term of a posterior is kept if its mean is
// kLeastClearance sds above zero. It is widened only until it is kClearance sds
// above, which leaves under 1e-9 of it below.
constexpr double kLeastClearance = 3;
constexpr double kClearance = 6;

// Whatever the covariates, the log scale and the logits stay within these.
constexpr double kMostLogScale = 30;
constexpr double kMostLogit = 50;

// What a row's prior depends on.
struct Features {
  // Beyond the knots, the row counts as lying on the nearest.
  void set_s(const std::vector<double>& knots, double log_of_s) {
    log_s = std::max(knots.front(), std::min(knots.back(), log_of_s));
    knot = stretch_of(knots.data(), knots.size() - 1, log_s);
    beyond = (log_s - knots[knot]) / (knots[knot + 1] - knots[knot]);
  }

  void set_levels(const Covariates& covariates, Index row);
  void set_covariates(const Covariates& covariates, Index row);

  // For a level that the fit did not see.
  static constexpr Index kNewLevel = ~Index{0};

  double error = 0;  // the sd of the row's error
  double log_s = 0;
  Index knot = 0;     // the last one below log_s
  double beyond = 0;  // the share of the way from it to the next
  std::vector<double> columns{};
  std::vector<Index> levels{};
};

// A sum of terms, any of which may be absent.
struct Effect {
  double at(const Features& row) const;
  bool constant() const;

  double curve_at(const Features& row) const {
    if (curve.empty()) return 0;
    const double* ends = &curve[row.knot];
    return ends[0] + row.beyond * (ends[1] - ends[0]);
  }

  double levels_at(const Features& row) const {
    double sum = 0;
    for (Index j = 0; j < levels.size(); ++j) {
      if (row.levels[j] < levels[j].size()) sum += levels[j][row.levels[j]];
    }
    return sum;
  }

  double intercept = 0;
  std::vector<double> curve{};  // its values at the knots
  std::vector<double> cuts{};   // in log s; above each, the effect jumps
  std::vector<double> jumps{};
  std::vector<double> slopes{};               // for each column
  std::vector<std::vector<double>> levels{};  // for each factor
};

// Some components that keep their shape and their relative weights.
struct Group {
  Components shape;    // the weights sum to 1
  bool moves = false;  // with the location and the scale; a spike does not
  Effect logit;        // the groups' weights are the softmax of these
};

// A variance that noisy rows' true values have beyond the others': `share`
// times the excess of the squared error over low^2, as far as high^2.
struct ExtraSpread {
  double share = 0, low = 0, high = 0;

  double sd_at(double error) const {
    error = std::min(error, high);
    if (!(error > low)) return 0;
    return error * std::sqrt(share * (1 - square(low / error)));
  }
};

// One candidate model of the average. A moving component has the mean
// location + scale * mean, and its sd and its uncertainty are multiplied by the
// scale.
struct Candidate {
  bool moves() const {
    return std::any_of(groups.begin(), groups.end(),
                       [](const Group& group) { return group.moves; });
  }
  bool has_extra_spread() const {
    return extra.share > 0 || !level_sds.empty();
  }

  // From the ExtraSpread, and from any new levels.
  double extra_sd(const Features& row) const;
  // In units of Prior::unit squared.
  double variance_of_location(const Features& row) const;

  double share = 1;
  std::vector<Group> groups;
  Effect location;
  Effect log_scale;

  // The variance of the fitted location is this effect, plus the quadratic form
  // in the columns less their `centres`.
  Effect location_variance;
  std::vector<double> covariance;
  std::vector<double> centres;

  // The sd between the levels of each factor, in the location. A row with a new
  // level has a prior that is so much wider.
  std::vector<double> level_sds;
  ExtraSpread extra;
};

// Where a group stands in one row.
struct Placement {
  double weight = 1;
  double location = 0;
  double scale = 1;
  double location_sd = 0;
  double extra_sd = 0;
};

// An average of candidate models.
struct Prior {
  Prior() = default;
  explicit Prior(Components components);

  // Whether it is one group that is the same in every row.
  bool plain() const {
    return candidates.size() == 1 && candidates[0].groups.size() == 1 &&
           !candidates[0].groups[0].moves;
  }

  // Whether it allows for having been estimated.
  bool is_uncertain() const;

  std::vector<const Group*> groups() const;

  // The values of log(s / unit) at which it is not smooth in s.
  std::vector<double> breaks() const;

  // Sets the features of a row that has this s and this error.
  void describe(const Covariates& covariates, Index row, double s, double error,
                Features& out) const;

  // Sets one placement for each of groups().
  void place(const Features& row, std::vector<Placement>& out) const;

  // Every group's components, where they then stand.
  Components components(const std::vector<Placement>& placements) const;

  std::vector<Candidate> candidates;
  std::vector<double> knots;  // in log(s / unit)
  double unit = 1;
  // The components stand for a prior with no mass below zero, so a term that
  // an observation pulls towards negative values is left out.
  bool nonnegative = false;
};

inline Component placed(const Component& component, const Placement& at) {
  return {at.location + at.scale * component.mean, component.offset,
          combined_sd(at.scale * component.sd, at.extra_sd),
          at.weight * component.weight, at.scale * component.uncertainty};
}

}  // namespace ebkernel
