#include "joint/update.h"

#include "joint/pattern.h"
#include "numerics/cholesky.h"

namespace ebkernel::joint {
namespace {

// Rows that are added to the counts. No component vanishes, so that a new row
// that suits no pattern is not forced into one.
constexpr double kIndependentRows = 0.5;
constexpr double kZeroRows = 0.1;
// For the narrowest normal term of the independent component. Each wider term
// has less in proportion.
constexpr double kNarrowestRows = 0.3;

// The likelihood hardly tells zeros from small values, and too few zeros give
// too many wrong signs. So their count gains this many times the root of the
// sample's size, which is the order of its standard error.
constexpr double kNullBonus = 0.1;
constexpr double kPointMassBonus = 0.3;

// With fewer expected rows than these, a pattern or one of its scales goes.
constexpr double kLeastPatternRows = 2;
constexpr double kLeastScaleRows = 0.2;

// The estimated correlation of the errors keeps its eigenvalues above this.
constexpr double kLeastErrorEigenvalue = 0.005;
// No correlation moves further in one step.
constexpr double kLongestCorrelationStep = 0.2;

// The bonus is at most half the count, so it cannot keep up zeros that the data
// rule out.
double favoured_zeros(double count, double bonus, const Sums& sums) {
  const double most = bonus * std::sqrt(arma::accu(sums.counts));
  return count + kZeroRows + most * count / (count + 2 * most);
}

void update_independent(const Sums& sums, Independent& independent) {
  const arma::vec added = kNarrowestRows * independent.sds[0] / independent.sds;

  for (Index j = 0; j < independent.centres.n_elem; ++j) {
    arma::vec counts = sums.term_counts.col(j);
    counts[0] = favoured_zeros(counts[0], kPointMassBonus, sums);
    counts.tail(added.n_elem) += added;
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
  candidate.null_weight =
      favoured_zeros(sums.counts[kNullComponent], kNullBonus, sums);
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
  const arma::vec multipliers =
      Cholesky(arma::square(inverse)).solve(step.diag());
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
  // parameters. They and the centre count only once they have some rows.
  constexpr double kTermParameters = 2;
  constexpr double kRowsForHalf = 5;
  for (Index j = 0; j < candidate.conditions(); ++j) {
    const double rows =
        arma::accu(sums.term_counts.col(j)) - sums.term_counts.at(0, j);
    const double centre = candidate.independent.centres[j] != 0 ? 1 : 0;
    parameters += (kTermParameters + centre) * rows / (rows + kRowsForHalf);
  }

  // Likewise the weights of a pattern's scales act as two, but it takes more
  // rows to show a heavy tail.
  constexpr double kScaleParameters = 2;
  constexpr double kRowsForHalfOfScales = 50;
  for (Index p = 0; p < candidate.patterns.size(); ++p) {
    const double rows = arma::accu(pattern_counts(sums, p));
    parameters += charged_parameters(candidate.patterns[p], rows) +
                  kScaleParameters * rows / (rows + kRowsForHalfOfScales);
  }
  return parameters;
}

}  // namespace ebkernel::joint
