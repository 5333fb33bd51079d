#include "joint/pattern.h"

#include "numerics/cholesky.h"
#include "numerics/eigen.h"

namespace ebkernel::joint {
namespace {

// Rows with typical errors that agree with the present pattern. They keep the
// step defined in a condition where the pattern has no observed cell.
constexpr double kAnchorRows = 0.01;

// The penalty is this times log(u / (1 + u)) / 2, for each variance u of the
// pattern relative to the errors'. It keeps u at about its own standard error,
// sqrt(2 / n), where the estimate would be zero and the intervals too short
// (Chung, Rabe-Hesketh, Dorie, Gelman and Liu, 2013).
constexpr double kBoundaryPenalty = 2;

// The prior log odds that a contrast is exactly zero in a pattern.
constexpr double kLogOddsOfAbsence = 1;

// The equivalent sample takes each row's component as known, and so overstates
// the evidence against zero. Only this share of it counts. With all of it, a
// few stray rows make a pattern seem present, and its signs there are wrong.
constexpr double kShareOfEvidence = 0.4;

arma::mat symmetric(const arma::mat& matrix) {
  return (matrix + matrix.t()) / 2;
}

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct EquivalentSample {
  EquivalentSample(const PatternSums& sums, double count,
                   const Pattern& pattern);

  double size;
  arma::mat covariance;  // of its observations
  arma::mat errors;      // the covariance of their errors
};

EquivalentSample::EquivalentSample(const PatternSums& sums, double count,
                                   const Pattern& pattern) {
  const Index conditions = pattern.mean.n_elem;
  const arma::mat identity(conditions, conditions, arma::fill::eye);
  const arma::mat anchor = Cholesky(pattern.covariance + identity).inverse();

  // The inverse of the rows' mean precision.
  const double rows = count + kAnchorRows;
  const arma::mat precision = (sums.precision + kAnchorRows * anchor) / rows;
  const arma::mat expected = symmetric(Cholesky(precision).inverse());

  // The subtraction loses digits where the pattern dwarfs the errors.
  constexpr double kRounding = 1e-11;
  errors = expected - pattern.covariance;
  errors.diag() += kRounding * expected.diag();

  // The information about a variance is the sum of the squared precisions. So
  // rows of unequal precision count for more than their number.
  const arma::vec squares =
      sums.squared_precision + kAnchorRows * arma::square(anchor.diag());
  size = arma::max(squares / arma::square(precision.diag()));

  // One more row for each condition, in agreement with the present pattern,
  // keeps the covariance of full rank.
  size += static_cast<double>(conditions);
  const arma::mat score = sums.scatter - sums.precision;
  covariance = symmetric(expected + expected * score * expected / size);
}

// The eigenvalues of a sample covariance are more spread out than the true
// ones. This is the correction of Ledoit and Wolf (2022, section 4.5), for a
// sample of this `size`.
arma::vec shrunken_eigenvalues(const arma::vec& values, double size) {
  const auto count = static_cast<double>(values.n_elem);
  const double ratio = count / size;
  const double bandwidth = std::pow(square(ratio) / count, 0.35);

  arma::vec shrunken(values.n_elem);
  for (Index j = 0; j < values.n_elem; ++j) {
    // The smoothed Stein shrinker and its Hilbert transform.
    double stein = 0;
    double hilbert = 0;
    for (Index l = 0; l < values.n_elem; ++l) {
      if (l == j) continue;

      const double gap = 1 - values[l] / values[j];
      const double kernel = 1 / (count * (square(gap) + square(bandwidth)));
      stein += gap * kernel;
      hilbert += bandwidth * kernel;
    }

    const double real = 1 - ratio + 1 / size + ratio * stein;
    shrunken[j] = values[j] / (square(real) + square(ratio * hilbert));
  }
  return shrunken;
}

// The variance u that maximises the penalised likelihood of `size` observations
// from N(0, 1 + u) whose mean square is `observed`. It solves a quadratic.
double penalised_variance(double observed, double size) {
  const double penalty = kBoundaryPenalty / size;
  const double half = (observed - 1 + penalty) / 2;
  return half + std::sqrt(square(half) + penalty);
}

// The degrees of freedom of an estimate that keeps the eigenvectors: how far it
// follows each entry of the sample covariance, summed over the entries.
double covariance_parameters(const arma::vec& observed,
                             const arma::vec& variances, double size) {
  double parameters = 0;
  for (Index j = 0; j < observed.n_elem; ++j) {
    const double squared = square(variances[j]);
    const double own = squared / (squared + kBoundaryPenalty / size);
    parameters += own;

    for (Index l = 0; l < j; ++l) {
      const double gap = observed[j] - observed[l];
      const double slope = gap == 0 ? own : (variances[j] - variances[l]) / gap;
      parameters += std::clamp(slope, 0.0, 1.0);
    }
  }
  return parameters;
}

// Returns the effective number of parameters.
double update_covariance(const EquivalentSample& sample, Pattern& pattern) {
  const Index conditions = pattern.mean.n_elem;
  const Cholesky factor(sample.errors);
  if (!factor.definite()) return pattern.parameters;

  arma::mat whitening(conditions, conditions, arma::fill::eye);
  for (Index j = 0; j < conditions; ++j) factor.whiten(whitening.colptr(j));
  const Eigen eigen =
      symmetric_eigen(symmetric(whitening * sample.covariance * whitening.t()));

  // Any eigenvalue far below that of pure noise, 1, has the same effect.
  constexpr double kLeastEigenvalue = 0.01;
  const arma::vec observed = arma::clamp(eigen.values, kLeastEigenvalue, kInf);
  arma::vec variances = shrunken_eigenvalues(observed, sample.size);
  for (double& each : variances) each = penalised_variance(each, sample.size);

  const arma::mat basis = sample.errors * whitening.t() * eigen.vectors;
  pattern.covariance = symmetric(basis * arma::diagmat(variances) * basis.t());
  return covariance_parameters(observed, variances, sample.size);
}

double logistic(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

// A scoring step, averaged with a mean of zero by their penalised likelihoods.
// Returns the effective number of parameters.
double update_mean(const PatternSums& sums, Pattern& pattern) {
  const arma::vec best =
      pattern.mean + Cholesky(sums.information).solve(sums.score);
  const double gain = arma::dot(best, sums.information * best) / 2;

  const auto conditions = static_cast<double>(best.n_elem);
  const double share = logistic(gain - kParameterCost * conditions);
  pattern.mean = share * best;
  return share * conditions;
}

}  // namespace

void update_pattern(const PatternSums& sums, double count, Pattern& pattern) {
  const EquivalentSample sample(sums, count, pattern);
  pattern.parameters = update_covariance(sample, pattern);
  pattern.parameters += update_mean(sums, pattern);
  pattern.rows = sample.size;
  pattern.errors = sample.errors;
}

void finish_pattern(double count, Pattern& pattern) {
  pattern.covariance += (pattern.covariance + pattern.errors) / (count + 1);
}

arma::vec absence_probabilities(const Pattern& pattern,
                                const arma::mat& contrasts) {
  const Cholesky marginal(pattern.covariance + pattern.errors);

  // A contrast has a place in one row and one column of the covariance.
  const double saved =
      2 * pattern.parameters / static_cast<double>(contrasts.n_rows);

  arma::vec probabilities(contrasts.n_cols);
  for (Index m = 0; m < contrasts.n_cols; ++m) {
    const arma::vec contrast = contrasts.col(m);
    const arma::vec with_errors = pattern.errors * contrast;
    const double noise = arma::dot(contrast, with_errors);

    // The Kullback-Leibler divergence of one row, from the pattern to its
    // projection in which the contrast is zero.
    const double signal = arma::dot(contrast, pattern.covariance * contrast) +
                          square(arma::dot(contrast, pattern.mean));
    const double precision =
        arma::dot(with_errors, marginal.solve(with_errors));
    const double divergence =
        (signal / noise + std::log(precision / noise)) / 2;

    const double evidence = kShareOfEvidence * pattern.rows * divergence;
    probabilities[m] = std::isfinite(evidence)
                           ? logistic(kLogOddsOfAbsence + saved - evidence)
                           : 0;
  }
  return probabilities;
}

}  // namespace ebkernel::joint
