// Score tests of many possible terms at once, from one pass over the sampled
// rows. The information is the scores' own outer product, so the tests hold
// even where the model that gave the scores is somewhat wrong.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_SCORE_SCAN_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_SCORE_SCAN_H

#include <vector>

#include "numerics/cholesky.h"
#include "prior/regression/sampled_rows.h"

namespace ebkernel {

// Each result is about the log likelihood that adding the term would gain.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
class ScoreScan {
 public:
  // `fitted` has a column for each row: its scores in the present parameters.
  ScoreScan(const SampledRows& sample, arma::mat fitted);

  // `score` is each row's in one predictor. The gains are cumulative, for the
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

  const SampledRows& sample_;
  arma::mat fitted_;  // whitened
  arma::vec total_;   // of those
};

// Whether the rows' scores under a prior that is the same for all show any sign
// that it changes with s. Most data show none, and then cost nothing more.
bool may_depend_on_s(const SampledRows& sample, const Components& prior,
                     double least_gain, Context& context);

}  // namespace ebkernel

#endif
