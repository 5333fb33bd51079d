// Bayes's formula (4) for a normal mixture prior, in any units and at any
// distance. The oracle (5) and the posteriors of extreme rows come from here.
#pragma once

#include <utility>
#include <vector>

#include "bayes/component.h"

namespace ebkernel {

// One mean's posterior under a normal mixture prior is a normal mixture too.
struct Posterior {
  struct Term {
    double probability;
    double mean;  // measured from the anchor
    double sd;
  };

  // The posterior mean minus `origin`.
  double mean_from(double origin) const {
    double sum = 0;
    for (const Term& term : terms) sum += term.probability * term.mean;
    return (anchor - origin) + sum;
  }
  double sd() const;

  // Near the likeliest term, so that the terms' means keep their digits.
  double anchor = 0;
  std::vector<Term> terms;
  std::vector<Index> components;  // the one behind each term
  double log_marginal = 0;  // log density of the observation, equation (15)
};

// Weights must be positive, and need not sum to 1.
class Mixture {
 public:
  Mixture(Components components, Context& context);

  // Grouped by octave of sd, atoms first; in order of position within groups.
  const Components& components() const { return components_; }

  // The posterior given an observation at x + offset with standard error s.
  // An infinite s gives the prior.
  void condition(double x, double offset, double s, Posterior& out) const;

 private:
  struct Octave {
    Index begin;
    Index end;
    double widest;
    double log_heaviest;
  };

  double log_term(Index k, const Point& y) const;
  double log_ratio(Index k, Index other, const Point& y) const;
  void select(const Point& y, std::vector<Index>& selected) const;
  Index weigh(const Point& y, Posterior& out) const;

  Components components_;
  std::vector<double> log_weight_;
  std::vector<Octave> octaves_;
};

// A mixture beside copies with fewer atoms. Thinning keeps 20 moments of each
// stretch two standard errors long, so the marginal density, the posterior's
// moments and its mass on each side of zero stay within about 1e-9, at a cost
// that does not grow with the number of atoms.
class ThinnedMixture {
 public:
  // For standard errors from s_low to s_high.
  ThinnedMixture(Components components, double s_low, double s_high,
                 Context& context);

  const Mixture& exact() const { return exact_; }
  const Mixture& thinned(double s) const;
  // Returns the mixture that it used.
  const Mixture& condition(double x, double offset, double s,
                           Posterior& out) const;

 private:
  Mixture exact_;
  double log_total_;
  std::vector<std::pair<double, Mixture>> levels_;  // by the least s served
};

}  // namespace ebkernel
