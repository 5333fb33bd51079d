// Two readings of a table in which x and s are related (docs/methods.md). In
// the first the means go with s, and the prior should change with it. In the
// second s was computed from x: log s = log sqrt(V(x)) + log c, where c has
// nothing to do with the mean, so one prior serves on the Scale that V defines.
// Both are fitted with the same small prior, and scored on the joint likelihood
// of x and s.
#ifndef EBKERNEL_CORE_ERRORS_READING_H
#define EBKERNEL_CORE_ERRORS_READING_H

#include <vector>

#include "base/context.h"
#include "errors/scale.h"

namespace ebkernel {

// A few thousand rows. The vectors have one length.
struct ReadingRows {
  std::vector<double> x, s;
  // A row's error is t with `df` degrees of freedom. Its squared scale is
  // own_share * s^2 + borrowed^2, as moderation leaves it.
  std::vector<double> df, own_share, borrowed;
  // What any covariates explain of x and of log s; else empty.
  std::vector<double> explained_x, explained_s;
};

struct Reading {
  bool s_follows_x = false;
  Scale scale;
  // Gains in log likelihood over one prior on the user's scale: of the second
  // reading and of the first. They are followed only as far as the choice
  // needs.
  double scale_gain = 0, prior_gain = 0;
};

Reading choose_reading(const ReadingRows& rows, Context& context);

// The error in x is offset + s (bias + inflation z).
struct SharedError {
  double offset, bias, inflation;
};

// Efron's (2004) empirical null, as the spike of the same small prior. Its
// other parts are kept wide or far from it, so that they take the signals, even
// one-sided ones, and leave the bulk to the spike.
SharedError find_shared_error(const ReadingRows& rows, Context& context);

}  // namespace ebkernel

#endif
