// The rows from which a prior's dependence on s and on covariates is learnt: a
// sample of the used rows, in order of s, without gross outliers.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_SAMPLED_ROWS_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_SAMPLED_ROWS_H

#include <vector>

#include "base/arma.h"
#include "base/sampling.h"
#include "bayes/prior.h"
#include "bayes/request.h"
#include "errors/point_blocks.h"

namespace ebkernel {

// The most flexible smooth function of log s has this many terms.
constexpr Index kMostDegree = 6;

class SampledRows;

// The units and the bases that all the samples of one fit share.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Coordinates {
  // With `centred`, x is measured from its median; else from zero.
  Coordinates(const Observations& data, const RowPool& pool, double used,
              double error_df, bool centred, Context& context);

  double standard(double x) const {
    return limit_size((x / 2 - centre / 2) / unit * 2, 1e13);
  }

  double df;
  VarianceSpline spline;  // in the data's units
  double count;           // of the used rows
  double centre = 0;
  double unit = 1;  // the median s
  double zero = 0;  // where x = 0 lies in standard units
  // A few very precise rows count as having this variance, or a line through
  // them would have the highest likelihood.
  double least_variance = 0;
  // In log s, between steps and from the ends. Within a strip of a sketch, only
  // the sparse bins keep an s of their own, so a step must not isolate part of
  // one.
  double least_span = 0;
  std::vector<double> knots;  // in log(s / unit); none if s is common
  arma::mat polynomials;      // a row for each knot: log s, then polynomials

  // A rough line, as intercept and slopes, and the residual that is gross.
  arma::vec line;
  double gross = kInf;

 private:
  void set_knots(const std::vector<double>& log_s);
  void screen(const SampledRows& some, Context& context);
};

class SampledRows {
 public:
  // The picks, less those that are gross outliers. Their `errors` are worked
  // out only
  // if a model is to be `fitted` to them.
  SampledRows(const Coordinates& shared, const Observations& data, Picks picks,
              bool fitted = true);
  SampledRows(const SampledRows&) = delete;
  SampledRows& operator=(const SampledRows&) = delete;

  Index size() const { return x.size(); }

  double variance(Index i) const { return noise[i]; }
  double residual(Index i) const;

  double smooth(Index i, Index degree) const { return smooths[degree][i]; }

  // The place for a step after row i, or NaN if none may lie there.
  double cut_after(Index i, const std::vector<double>& other_cuts) const;

  Observations view() const;

  const Coordinates& coordinates;
  std::vector<double> x, s, error, weight;   // in the data's units
  std::vector<double> log_s;                 // empty if s is common
  std::vector<std::vector<double>> columns;  // centred and scaled
  Covariates covariates;  // a view of these sampled rows' own

  // What every evaluation of a working model needs, worked out once.
  std::vector<double> standard_x, noise;  // in the coordinates' units
  std::array<std::vector<double>, kMostDegree> smooths;  // of log s
  PointBlocks errors;

 private:
  std::vector<std::vector<int>> codes_;
  std::vector<double> error_ratio_;
};

}  // namespace ebkernel

#endif
