// Score tests of many possible terms at once, from one pass over the cases. The
// information is the scores' own outer product, so the tests hold even where
// the model that gave the scores is somewhat wrong.
#ifndef EBKERNEL_CORE_PRIOR_SCORE_SCAN_H
#define EBKERNEL_CORE_PRIOR_SCORE_SCAN_H

#include <vector>

#include "numerics/cholesky.h"
#include "prior/cases.h"

namespace ebkernel {

// Each result is about the log likelihood that adding the term would gain.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
class ScoreScan {
 public:
  // `fitted` has a column for each case: its scores in the present parameters.
  ScoreScan(const Cases& cases, arma::mat fitted);

  // `score` is each case's in one channel. The gains are cumulative, for the
  // degrees from `first` on. `spare` is added to each one's variance.
  std::vector<double> smooth(const arma::vec& score, Index first,
                             double spare = 0) const;

  double single(const arma::vec& score,
                const std::function<double(Index)>& feature) const;

  struct Step {
    double cut = 0;
    double gain = 0;
  };
  Step best_step(const arma::vec& score,
                 const std::vector<double>& other_cuts) const;

 private:
  double gain(double sum, double square_sum, const arma::vec& cross) const;

  const Cases& cases_;
  arma::mat fitted_;  // whitened
  arma::vec total_;   // of those
};

// Whether the rows' scores under a prior that is the same for all show any sign
// that it changes with s. Most data show none, and then cost nothing more.
bool may_depend_on_s(const Cases& cases, const Components& prior,
                     double least_gain);

}  // namespace ebkernel

#endif
