// The rows from which a prior's dependence on s and on covariates is learnt: a
// sample of the used rows, in order of s, without gross outliers.
#pragma once

#include "base/sampling.h"
#include "bayes/prior.h"
#include "prior/objective.h"

namespace ebkernel {

// The most flexible smooth function of log s has this many terms.
constexpr Index kMostDegree = 6;

// The units and the bases that all the samples of one fit share.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Coordinates {
  // With `centred`, x is measured from its median; else from zero.
  Coordinates(const Observations& data, const RowPool& pool, double used,
              const Likelihood& typical, bool centred, Context& context);

  // In units. No value or error is larger, so that their powers are finite.
  static constexpr double kFarthest = 1e13;

  double standard(double x) const {
    return limit_size((x / 2 - centre / 2) / unit * 2, kFarthest);
  }

  // A prior with these knots and this unit, and no candidate models yet.
  Prior empty_prior() const;

  Likelihood likelihood;  // at the rows' typical degrees of freedom
  double count;           // of the used rows
  double centre = 0;
  double unit = 1;  // the median s
  // The factor by which shared controls raise the variance of the rows' mean.
  double design_effect = 1;
  // A few very precise rows count as having this variance, or a line through
  // them would have the highest likelihood.
  double least_variance = 0;
  // In log s, between steps and from the ends.
  double least_span = 0;
  std::vector<double> knots;  // in log(s / unit); none if s is common
  arma::mat polynomials;      // a row for each knot: log s, then polynomials

  // A rough line, as intercept and slopes, and a robust sd about it.
  arma::vec line;
  double residual_sd = 1;

 private:
  void set_knots(const Points& by_s, const Rows& rows);
  void fit_line(const Observations& data, const Picks& picks, Context& context);
};

class SampledRows : public FitRows {
 public:
  SampledRows(const Coordinates& shared, const Observations& data, Picks picks);
  SampledRows(const SampledRows&) = delete;
  SampledRows& operator=(const SampledRows&) = delete;

  // The place for a step after row i, or NaN if none may lie there.
  double cut_after(Index i, const std::vector<double>& other_cuts) const;

  Observations view() const;

  const Coordinates& coordinates;
  PointRows given{};          // in the data's units
  std::vector<double> error;  // the sd of each, in those too
  Covariates covariates;      // a view of these rows' own
  Index outliers = 0;         // the gross ones that were left out

 private:
  void add_features_of_s(double s);
  void copy_covariates(const Covariates& from, const Picks& picks);

  std::vector<std::vector<int>> codes_;
  std::vector<double> error_ratio_;
  Likelihood likelihood_;
};

}  // namespace ebkernel
