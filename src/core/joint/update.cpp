#include "joint/update.h"

#include "joint/pattern.h"
#include "numerics/cholesky.h"

namespace ebkernel::joint {
namespace {

// Rows that are added to the counts. The null and the independent component
// never vanish, so that a new row that suits no pattern is not forced into one.
constexpr double kNullRows = 0.5;
constexpr double kIndependentRows = 0.5;
// The same in one condition of the independent component: for the point mass,
// and for the narrowest normal term. Each wider term has less in proportion.
constexpr double kZeroRows = 1;
constexpr double kNarrowestRows = 0.3;

// With fewer expected rows than these, a pattern or one of its scales goes.
constexpr double kLeastPatternRows = 2;
constexpr double kLeastScaleRows = 0.2;

// The estimated correlation of the errors keeps its eigenvalues above this.
constexpr double kLeastErrorEigenvalue = 0.005;
// No correlation moves further in one step.
constexpr double kLongestCorrelationStep = 0.2;

void update_independent(const Sums& sums, Independent& independent) {
  arma::vec added(independent.shares.n_rows);
  added[0] = kZeroRows;
  added.tail(independent.sds.n_elem) =
      kNarrowestRows * independent.sds[0] / independent.sds;

  for (Index j = 0; j < independent.centres.n_elem; ++j) {
    const arma::vec counts = sums.term_counts.col(j) + added;
    independent.shares.col(j) = counts / arma::accu(counts);

    // A scoring step, then the positive-part James-Stein rule towards zero. It
    // keeps a centre only if that is over two standard errors away.
    constexpr double kLeastChiSquared = 4;
    const double information = sums.centre_information[j] + kTiny;
    const double best =
        independent.centres[j] + sums.centre_score[j] / information;
    const double chi_squared = square(best) * information;
    independent.centres[j] =
        best * (1 - kLeastChiSquared / std::max(chi_squared, kLeastChiSquared));
  }
}

}  // namespace

arma::vec pattern_counts(const Sums& sums, Index pattern) {
  const Index first = component_of(pattern, 0);
  return sums.counts.subvec(first, first + kScales.size() - 1);
}

void update_prior(const Sums& sums, Candidate& candidate) {
  candidate.null_weight = sums.counts[kNullComponent] + kNullRows;
  candidate.independent.weight =
      sums.counts[kIndependentComponent] + kIndependentRows;
  update_independent(sums, candidate.independent);
  double total = candidate.null_weight + candidate.independent.weight;

  std::vector<Pattern> kept;
  for (Index p = 0; p < candidate.patterns.size(); ++p) {
    Pattern& pattern = candidate.patterns[p];
    pattern.weights = pattern_counts(sums, p);
    const double count = arma::accu(pattern.weights);
    if (!(count >= kLeastPatternRows)) continue;

    update_pattern(sums.patterns[p], count, pattern);
    pattern.weights.clean(kLeastScaleRows);
    total += arma::accu(pattern.weights);
    kept.push_back(pattern);
  }

  candidate.null_weight /= total;
  candidate.independent.weight /= total;
  for (Pattern& pattern : kept) pattern.weights /= total;
  candidate.patterns = kept;
}

void update_correlation(const Sums& sums, double size, Candidate& candidate) {
  const Index conditions = candidate.conditions();
  const arma::mat identity(conditions, conditions, arma::fill::eye);

  // With the mean information H and the mean score G, the step for a covariance
  // is H^-1 G H^-1. H is averaged with its value in pure noise, which is the
  // largest possible, so that the step is never too long.
  const arma::mat in_noise = Cholesky(candidate.error_correlation).inverse();
  const arma::mat information =
      (sums.correlation_information / size + in_noise) / 2;
  const arma::mat inverse = Cholesky(information).inverse();
  arma::mat step = inverse * sums.correlation_score * inverse / size;

  // Lagrange multipliers keep the diagonal at 1.
  const arma::vec multipliers = Cholesky(inverse % inverse).solve(step.diag());
  step -= inverse * arma::diagmat(multipliers) * inverse;
  step = arma::symmatl(step);
  step.diag().zeros();
  step /= std::max(arma::abs(step).max() / kLongestCorrelationStep, 1.0);

  constexpr int kMostHalvings = 10;
  for (int halving = 0; halving < kMostHalvings; ++halving) {
    const arma::mat moved = candidate.error_correlation + step;
    if (Cholesky(moved - kLeastErrorEigenvalue * identity).definite()) {
      candidate.error_correlation = moved;
      return;
    }
    step /= 2;
  }
}

double prior_parameters(const Sums& sums, const Candidate& candidate) {
  double parameters = 1 + (candidate.power > 0 ? 1 : 0);

  // The terms of a condition overlap so much that they act as about two
  // parameters, once they have some rows.
  constexpr double kTermParameters = 2;
  constexpr double kRowsForHalf = 5;
  for (Index j = 0; j < candidate.conditions(); ++j) {
    const double rows =
        arma::accu(sums.term_counts.col(j)) - sums.term_counts.at(0, j);
    parameters += kTermParameters * rows / (rows + kRowsForHalf);
    if (candidate.independent.centres[j] != 0) parameters += 1;
  }

  // Likewise, the weights of a pattern's scales act as two.
  constexpr double kScaleParameters = 2;
  for (const Pattern& pattern : candidate.patterns) {
    parameters += pattern.parameters + kScaleParameters;
  }
  return parameters;
}

}  // namespace ebkernel::joint
