// A prior that may change from row to row: a normal mixture whose weights,
// means and sds are functions of log s and of the covariates.
#pragma once

#include <vector>

#include "base/covariates.h"
#include "bayes/component.h"

namespace ebkernel {

// Under a non-negative prior, a term of a posterior is kept if its mean is
// kLeastClearance sds above zero, and is widened only until it is kClearance
// sds above, which leaves under 1e-9 of it below.
constexpr double kLeastClearance = 3;
constexpr double kClearance = 6;

// What a row's prior depends on.
struct Features {
  // Beyond the knots, the row counts as lying on the nearest.
  void set_s(const std::vector<double>& knots, double log_of_s);
  void set_covariates(const Covariates& covariates, Index row);

  double error = 0;  // the sd of the row's error
  double log_s = 0;
  Index knot = 0;     // where the stretch with log_s begins
  double beyond = 0;  // the share of the way to the next knot
  std::vector<double> columns{};
  std::vector<Index> levels{};  // kNewLevel for one that the fit did not see
  static constexpr Index kNewLevel = ~Index{0};
};

// A sum of terms, any of which may be absent.
struct Effect {
  double at(const Features& row) const;
  bool constant() const;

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
    return error > low ? error * std::sqrt(share * (1 - square(low / error)))
                       : 0;
  }
};

// One member of the model average. A moving component has mean location + scale
// * mean, and its sd and uncertainty are multiplied by the scale.
struct Member {
  double share = 1;
  std::vector<Group> groups;
  Effect location;
  Effect log_scale;
  // The variance of the fitted location, in units of Prior::unit squared: this
  // effect, plus the quadratic form in the columns less their `centres`.
  Effect location_variance;
  std::vector<double> covariance;
  std::vector<double> centres;
  // Between the levels of each factor, in the location. A row with a new level
  // has a prior that is so much wider.
  std::vector<double> level_sds;
  ExtraSpread extra;
};

// Where a group stands in one row.
struct Placement {
  double weight = 1;
  double location = 0;
  double scale = 1;
  double location_sd = 0;
  double extra_sd = 0;  // from an ExtraSpread, and from any new levels
};

// An average of members.
struct Prior {
  Prior() = default;
  explicit Prior(Components components);

  // One group that is the same in every row.
  bool plain() const;
  std::vector<const Group*> groups() const;

  // Writes one placement for each of groups().
  void place(const Features& row, Placement* out) const;
  std::vector<Placement> place(const Covariates& covariates, Index row,
                               double s, double error) const;
  // Every group's components, where they then stand.
  Components components(const std::vector<Placement>& placements) const;

  std::vector<Member> members;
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
