// Bayes's formula (4) for a normal mixture prior. The oracle (5), a fitted
// prior's posteriors and, by Lemma 1, the kernel density all come from here.
#ifndef EBKERNEL_CORE_BAYES_MIXTURE_H
#define EBKERNEL_CORE_BAYES_MIXTURE_H

#include <utility>
#include <vector>

#include "bayes/component.h"
#include "bayes/posterior.h"

namespace ebkernel {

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
  Index first_not_below(const Octave& octave, double x) const;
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

#endif
