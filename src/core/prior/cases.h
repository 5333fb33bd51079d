// The rows from which a prior's dependence on s and on covariates is learnt: a
// sample of the used rows, in order of s, without gross outliers.
#ifndef EBKERNEL_CORE_PRIOR_CASES_H
#define EBKERNEL_CORE_PRIOR_CASES_H

#include <vector>

#include "base/arma.h"
#include "bayes/prior.h"
#include "bayes/targets.h"

namespace ebkernel {

// The most flexible smooth function of log s has this many terms.
constexpr Index kMostDegree = 6;

// The units and the bases that all the samples of one fit share.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Frame {
  // With `centred`, x is measured from its median; else from zero.
  Frame(const Targets& data, double used, double error_df, bool centred,
        Context& context);

  double standard(double x) const {
    return limit_size((x / 2 - centre / 2) / unit * 2, 1e13);
  }

  // How many of the scales a row needs, from its standard x and variance.
  Index scales_for(double x, double noise) const;

  // The weights of the first `size` scales for a row with this variance.
  void weigh_scales(double noise, Index size, double* out, Index stride) const;

  double df;
  Tilt tilt;     // in the data's units
  double count;  // of the used rows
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
  std::vector<ErrorScale> scales;  // of a t error, in rising order
  std::vector<double> places;      // of the scales in the tilt, at the median s
  Index near_scales = 1;           // those that a row near the centre needs
  std::vector<double> knots;       // in log(s / unit); none if s is common
  arma::mat basis;  // a row for each knot: log s, then polynomials

  // A rough line, as intercept and slopes, and the residual that is gross.
  arma::vec line;
  double gross = kInf;

 private:
  void set_knots(const std::vector<double>& log_s);
  void screen(const Targets& data, Context& context);
};

class Cases {
 public:
  // About `most` of the rows from `begin` to `end`, or all if they are fewer.
  Cases(const Frame& shared, const Targets& data, Index most, Context& context,
        Index begin = 0, Index end = ~Index{0});
  Cases(const Cases&) = delete;
  Cases& operator=(const Cases&) = delete;

  Index size() const { return x.size(); }

  // In the frame's units.
  double variance(Index i) const {
    return std::max(square(std::min(s[i] / frame.unit, 1e13)),
                    frame.least_variance);
  }
  double residual(Index i) const;

  double smooth(Index i, Index degree) const {
    const double* values = frame.basis.colptr(degree) + knot_[i];
    return values[0] + beyond_[i] * (values[1] - values[0]);
  }

  // The place for a step after case i, or NaN if none may lie there.
  double cut_after(Index i, const std::vector<double>& other_cuts) const;

  Targets view() const;

  const Frame& frame;
  std::vector<double> x, s, weight;          // in the data's units
  std::vector<double> log_s;                 // empty if s is common
  std::vector<std::vector<double>> columns;  // centred and scaled
  Covariates covariates;                     // a view of these cases' own
  bool complete = true;                      // false for a sample

 private:
  std::vector<std::vector<int>> codes_;
  std::vector<std::uint8_t> knot_;
  std::vector<double> beyond_;
};

}  // namespace ebkernel

#endif
