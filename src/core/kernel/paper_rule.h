// The rule of Brown and Greenshtein (2009), as the paper states it. Numbers in
// parentheses are the paper's equations. `exact = TRUE` runs this code. The
// rest of this folder computes the same sums faster, or builds on them.
//
// The paper has errors of sd 1. Here distances, the bandwidth h and the shift
// are measured in units of the standard error s, which gives the same formulas.
#pragma once

#include "base/arma.h"
#include "base/numeric.h"

namespace ebkernel::paper {

// The observations, their standard errors, and the number of times that each
// occurs.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Sample {
  arma::vec x, s, count;
};

// The normal kernels of the observations, evaluated at one point y.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Kernels {
  double unit;         // the standard error in which the next two are measured
  arma::vec distance;  // Y_i - y
  arma::vec variance;  // h^2, if the errors are equal
  // phi(distance / h) / h, times the count, and divided by a factor that all
  // share. That factor prevents underflow, and cancels in the rule.
  arma::vec height;
  double log_factor;
};

struct Options {
  double bandwidth;  // h
  double inflation;  // 1 in the theorem, and v = 1 + h^2 in the simulations
  double max_shift;  // sqrt(3 log n) in (29)
  double bound;      // C_n in (28), in units of x
};

// Brown (2008), equations 4.13 and 4.14, for a point with standard error s.
Kernels kernels_at(double y, double s, const Sample& sample, double bandwidth);

// The kernel density (18) and its derivative (19), up to the shared factor. The
// second derivative is needed only to estimate the risk.
double density(const Kernels& kernels);
double derivative(const Kernels& kernels);
double second_derivative(const Kernels& kernels);

// (29): the shift is at most `max_shift` in absolute value.
inline double truncate_shift(double shift, double max_shift) {
  return limit_size(shift, max_shift);
}

// (28): the estimate is at most `bound` in absolute value.
inline double truncate_estimate(double estimate, double bound) {
  return limit_size(estimate, bound);
}

// The estimate (17) of the mean behind y, with both truncations.
double estimate(double y, double s, const Sample& sample,
                const Options& options);

}  // namespace ebkernel::paper
