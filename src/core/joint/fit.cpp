#include "joint/fit.h"

#include "base/sizes.h"
#include "bayes/hidden_variance.h"
#include "joint/pattern.h"
#include "joint/search.h"
#include "joint/starts.h"
#include "joint/update.h"
#include "numerics/model_shares.h"

namespace ebkernel::joint {
namespace {

// A candidate this far below the best penalised likelihood has no share.
constexpr double kNegligibleScore = 3;

// A pass costs about the square of the conditions for each row, as long as they
// are under a hundred. Beyond ten conditions, the sample shrinks to keep that
// cost, but not below a tenth of its size.
Index most_sampled(Index conditions) {
  const Index most = most_rows.at("joint");
  return std::clamp(most * 100 / (conditions * conditions), most / 10, most);
}

double largest_estimate(const Matrices& data) {
  double largest = 0;
  for (Index j = 0; j < data.units.n_elem; ++j) {
    for (Index i = 0; i < data.rows; ++i) {
      if (!data.is_observed(i, j)) continue;
      largest = std::max(largest, std::fabs(data.x_at(i, j)) / data.units[j]);
    }
  }
  return largest;
}

// Fits the prior again after moving the errors' correlation towards the
// observed one, so that the largest change is kShift.
bool is_confounded(const Stage& best, const Sample& sample, Context& context) {
  constexpr double kShift = 0.25;
  // Half the 99% point of a chi-squared with one degree of freedom.
  constexpr double kClearLoss = 3.3;

  const arma::mat gap =
      observed_correlation(sample) - best.candidate.error_correlation;
  const double widest = arma::abs(gap).max();
  if (widest < kShift) return false;

  Candidate moved = best.candidate;
  moved.error_correlation += kShift / widest * gap;
  const Stage rival = refit_prior(sample, moved, context);
  return best.pass.sums.log_likelihood - rival.pass.sums.log_likelihood <
         kClearLoss;
}

// Of the cells that are zero, in the condition that has the fewest.
double fewest_zeros(const Stage& stage) {
  const Sums& sums = stage.pass.sums;
  return sums.counts[kNullComponent] + sums.term_counts.row(0).min();
}

Candidate finished(const Stage& stage, double share) {
  Candidate candidate = stage.candidate;
  candidate.share = share;
  candidate.hidden_variance = hidden_share(fewest_zeros(stage));
  for (Index p = 0; p < candidate.patterns.size(); ++p) {
    const double count = arma::accu(pattern_counts(stage.pass.sums, p));
    finish_pattern(count, candidate.patterns[p]);
  }
  return candidate;
}

}  // namespace

JointFit fit_joint(const Matrices& data,
                   const std::optional<arma::mat>& error_correlation,
                   Context& context) {
  const Index conditions = data.units.n_elem;
  const Sample sample(data, most_sampled(conditions), context);
  const arma::mat identity(conditions, conditions, arma::fill::eye);
  const Candidate first = first_candidate(sample, largest_estimate(data),
                                          error_correlation.value_or(identity));

  const bool is_unknown = !error_correlation && conditions > 1;
  const std::vector<Stage> stages =
      search_patterns(sample, first, is_unknown, context);
  if (stages.empty()) throw std::runtime_error("No prior could be fitted.");

  std::vector<double> scores(stages.size());
  for (Index k = 0; k < stages.size(); ++k) scores[k] = stages[k].score;
  const std::vector<double> shares = model_shares(scores, kNegligibleScore);

  JointFit fit;
  for (Index k = 0; k < stages.size() && shares[k] > 0; ++k) {
    fit.candidates.push_back(finished(stages[k], shares[k]));
    fit.parameters += shares[k] * stages[k].parameters;
  }
  fit.is_confounded = is_unknown && is_confounded(stages[0], sample, context);
  return fit;
}

}  // namespace ebkernel::joint
