// What x and s together say about the errors (fitting.md). Each question
// is a map of the rows with a few unknowns, which are fitted along with one
// small prior for the mapped rows: a spike at zero and two normal components.
// For a variance function it also has a very wide one, for heavy tails.
#pragma once

#include "base/arma.h"
#include "base/context.h"
#include "measurement/scale.h"

namespace ebkernel {

// A sample of rows. The vectors have one length.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct ErrorSample {
  arma::vec x, s;
  // A row's error is t with `df` degrees of freedom. Its squared scale is
  // own_share * s^2 + borrowed^2, as moderation leaves it.
  arma::vec own_share, borrowed;
  double df;
  // What any covariates explain of x, and an orthonormal basis for that and for
  // what they explain of log s; else empty.
  arma::vec explained_x;
  arma::mat directions;
};

// The log slopes of a KnottedScale are `columns` times some coefficients.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct ScaleBasis {
  arma::vec knots;
  arma::mat columns;
  arma::vec start;  // a guess at the coefficients
};

// Either the true values change with s, or s depends on x: s = c sqrt(V(x)),
// where c has nothing to do with the true value. One prior then serves on the
// scale that the variance function V defines. Each gain is in log likelihood,
// over one prior on the user's scale. All are zero if the scale's is under
// `least`.
struct VarianceFunction {
  std::vector<double> slopes;
  double gain = 0;
  double gain_of_spread = 0;  // of a prior whose spread changes with s
  double gain_of_centre = 0;  // of one whose centre does too
};
VarianceFunction fit_variance_function(const ErrorSample& rows,
                                       const ScaleBasis& basis, double least,
                                       Context& context);

// The error in x is offset + s (bias + inflation z).
struct SharedError {
  double offset, bias, inflation;
};

// Efron's (2004) empirical null is the spike of that prior. The other
// components are kept wide or far from it, so that they take the signals, even
// one-sided ones.
SharedError find_shared_error(const ErrorSample& rows, Context& context);

}  // namespace ebkernel
