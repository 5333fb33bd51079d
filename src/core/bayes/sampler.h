// Draws from one row's posterior that are correlated with those of other rows,
// and still have exactly that posterior.
//
// A draw is a function of two independent standard normal numbers. The first
// picks a term of the posterior, in order of their means, and the second a
// value within it. The draw rises most steeply along one direction in that
// plane. The coordinate in that direction carries what the rows share.
#pragma once

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

class RowSampler {
 public:
  struct Term {
    double probability, mean, sd;
  };

  // `shared_sd` is that of the part of the draws that other rows share.
  RowSampler(std::vector<Term> terms, double shared_sd);

  // From that `shared` part, and two standard normal numbers of the row's own.
  double draw(double shared, double along, double across) const;

 private:
  const Term& term_at(double z) const;

  std::vector<Term> terms_;  // whose probabilities are made cumulative
  double cosine_ = 0, sine_ = 1;
  double per_shared_ = 0, own_sd_ = 1;
};

}  // namespace ebkernel
