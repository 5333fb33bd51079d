// The posterior of one mean under a normal mixture prior, itself a normal
// mixture, and its summaries.
#ifndef EBKERNEL_CORE_BAYES_POSTERIOR_H
#define EBKERNEL_CORE_BAYES_POSTERIOR_H

#include <vector>

#include "base/numeric.h"

namespace ebkernel {

// The probabilities on either side of a value, each accurate when it is small.
template <typename V>
struct Tails {
  V below;
  V at;
  V above;
  V density;
};

struct Posterior {
  struct Term {
    double probability;
    double mean;  // measured from the anchor
    double sd;
    double margin = 0;  // by which a cautious claim must clear its threshold
  };

  // Becomes a single normal distribution.
  void set_normal(double mean, double sd);

  // The posterior mean minus `origin`.
  double mean_from(double origin) const { return (anchor - origin) + mean(); }
  double sd() const;

  Tails<double> tails(double value) const;

  // The chance that `side` times the mean, less its margin, is at most `side`
  // times the value. The side is 1 or -1.
  double short_of(double value, double side) const;

  // The smallest value at which the distribution function reaches p.
  double quantile(double p) const;

  // A draw, from one uniform and one standard normal number.
  double draw(double uniform, double normal) const;

  // Near the likeliest term, so that the terms' means keep their digits.
  double anchor = 0;
  std::vector<Term> terms;
  double log_marginal = 0;  // log density of the observation, equation (15)

  // The component behind each term, as Mixture::condition() leaves them.
  std::vector<Index> components;

 private:
  double mean() const;
};

}  // namespace ebkernel

#endif
