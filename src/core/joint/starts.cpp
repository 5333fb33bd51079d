#include "joint/starts.h"

namespace ebkernel::joint {
namespace {

// The sds of the independent component rise by this factor. The widest is at
// least kLeastWidest typical errors.
constexpr double kSdRatio = 2.5;
constexpr double kLeastWidest = 30;
// The narrowest is the error of a precise cell, which is the quantile
// kPreciseShare of the errors, but at least kLeastPreciseS.
constexpr double kPreciseShare = 0.05;
constexpr double kLeastPreciseS = 0.01;

// Nothing is known at the start, so the null and the independent component
// share the rows evenly. A pattern for the bulk of the rows is tried with half.
constexpr double kFirstNullWeight = 0.5;
constexpr double kBulkWeight = 0.5;

// A cell beyond this many standard errors is probably not zero.
constexpr double kStrongZ = 2.5;
// A condition starts with a centre if this share of such cells has one sign.
constexpr double kOneSidedShare = 0.8;

// Each round tries this many strong rows as the direction of a pattern with
// mean zero. It tries this many unexplained rows as a direction, and as a mean.
constexpr Index kStrongTrials = 5;
constexpr Index kUnexplainedTrials = 5;
constexpr double kTrialWeight = 0.02;

// A trial halves an estimate that is this many standard errors from zero.
constexpr double kHalvedZ = 1.5;

// The MAD times this estimates the sd of a normal distribution.
constexpr double kSdPerMad = 1.4826;

arma::vec observed_in(const RowBlock& rows, Index condition) {
  const arma::vec x = rows.x.col(condition);
  return x.elem(arma::find(rows.s.col(condition) > 0));
}

double median_or_zero(const arma::vec& values) {
  return values.is_empty() ? 0 : quantile_of(values, 0.5);
}

double first_centre(const RowBlock& rows, Index condition) {
  const arma::vec x = rows.x.col(condition);
  const arma::vec strong =
      x.elem(arma::find(arma::abs(x) > kStrongZ * rows.s.col(condition)));

  const double imbalance = std::fabs(arma::accu(arma::sign(strong)));
  const double needed =
      (2 * kOneSidedShare - 1) * static_cast<double>(strong.n_elem);
  return imbalance > needed ? median_or_zero(strong) : 0;
}

arma::vec grid_of_sds(const RowBlock& rows, double largest) {
  const double precise =
      quantile_of(arma::vec(arma::nonzeros(rows.s)), kPreciseShare);
  std::vector<double> sds{std::max(precise, kLeastPreciseS)};
  while (sds.back() < std::max(largest, kLeastWidest)) {
    sds.push_back(kSdRatio * sds.back());
  }
  return {sds};
}

Pattern trial_pattern(const arma::vec& mean, const arma::mat& covariance,
                      double weight) {
  return {{0, weight, 0}, mean, covariance, 0, {}, 0};
}

// Numbers from 0 to 1, one in each of `count` equal stretches.
arma::vec spread_places(Index count, Index round) {
  arma::vec places(count);
  for (Index k = 0; k < count; ++k) {
    places[k] = static_cast<double>(k) + jitter(round * count + k + 1);
  }
  return places / static_cast<double>(count);
}

// The estimates of some rows, with those that may be noise shrunk to near zero.
// Among many conditions, the noise would otherwise set a row's direction.
arma::mat denoised(const RowBlock& block, const arma::uvec& rows) {
  const arma::mat x = block.x.rows(rows);
  const arma::mat signal = arma::square(arma::square(x));
  const arma::mat noise =
      arma::square(arma::square(kHalvedZ * block.s.rows(rows)));
  return x % signal / (signal + noise + kTiny);
}

// The logs of their ranks are spread evenly, so that both rare, strong patterns
// and common, weak ones are tried.
arma::mat strong_rows(const Sample& sample, Index round) {
  // The very strongest rows may be outliers.
  constexpr double kLeastPower = 0.2;
  const arma::vec powers =
      kLeastPower + (1 - kLeastPower) * spread_places(kStrongTrials, round);

  const double log_size = std::log(static_cast<double>(sample.size()));
  const arma::vec ranks = arma::exp(powers * log_size);
  return denoised(sample.whole, arma::conv_to<arma::uvec>::from(ranks - 1));
}

// A systematic sample, in proportion to how far each row is unexplained.
arma::mat unexplained_rows(const Sample& sample,
                           const std::vector<BlockState>& states, Index round) {
  std::vector<double> sums;
  double total = 0;
  for (Index b = 0; b < states.size(); ++b) {
    for (Index row = 0; row < sample.blocks[b].count; ++row) {
      total += states[b].unexplained[row];
      sums.push_back(total);
    }
  }

  const arma::vec places = spread_places(kUnexplainedTrials, round);
  arma::uvec rows(places.n_elem);
  for (Index k = 0; k < places.n_elem; ++k) {
    rows[k] = static_cast<arma::uword>(
        stretch_of(sums.data(), sums.size(), places[k] * total));
  }
  return denoised(sample.whole, rows);
}

// A little variance in every direction, so that rows near `x` can join it.
arma::mat margin_around(const arma::vec& x) {
  constexpr double kLeastMargin = 0.2;
  constexpr double kRelativeMargin = 0.02;
  const double variance =
      kLeastMargin + kRelativeMargin * arma::mean(arma::square(x));
  return variance * arma::eye(x.n_elem, x.n_elem);
}

}  // namespace

Candidate first_candidate(const Sample& sample, double largest,
                          const arma::mat& error_correlation) {
  Candidate candidate;
  candidate.error_correlation = error_correlation;
  candidate.null_weight = kFirstNullWeight;

  Independent& independent = candidate.independent;
  independent.weight = 1 - kFirstNullWeight;
  independent.sds = grid_of_sds(sample.whole, largest);

  // The likelihood hardly tells zeros from small values, so EM stays near its
  // start. Most of each condition starts at zero, to keep wrong signs rare.
  constexpr double kFirstZeroShare = 0.8;
  const Index terms = independent.sds.n_elem;
  independent.shares.set_size(terms + 1, candidate.conditions());
  independent.shares.fill((1 - kFirstZeroShare) / static_cast<double>(terms));
  independent.shares.row(0).fill(kFirstZeroShare);

  independent.centres.set_size(candidate.conditions());
  for (Index j = 0; j < candidate.conditions(); ++j) {
    independent.centres[j] = first_centre(sample.whole, j);
  }
  return candidate;
}

Pattern bulk_pattern(const Sample& sample) {
  const RowBlock& rows = sample.whole;
  arma::vec centres(rows.x.n_cols), sds(rows.x.n_cols);
  for (Index j = 0; j < rows.x.n_cols; ++j) {
    const arma::vec x = observed_in(rows, j);
    centres[j] = median_or_zero(x);
    sds[j] = kSdPerMad * median_or_zero(arma::abs(x - centres[j]));
  }

  const arma::vec variances = arma::clamp(arma::square(sds), 1, kInf);
  return trial_pattern(centres, arma::diagmat(variances), kBulkWeight);
}

std::vector<Pattern> trial_patterns(const Sample& sample,
                                    const std::vector<BlockState>& states,
                                    Index round) {
  std::vector<Pattern> trials;
  if (round == 0) trials.push_back(bulk_pattern(sample));

  const arma::mat means = unexplained_rows(sample, states, round);
  for (Index k = 0; k < means.n_rows; ++k) {
    const arma::vec x = means.row(k).t();
    trials.push_back(trial_pattern(x, margin_around(x), kTrialWeight));
  }

  const arma::mat directions =
      arma::join_cols(means, strong_rows(sample, round));
  for (Index k = 0; k < directions.n_rows; ++k) {
    const arma::vec x = directions.row(k).t();
    trials.push_back(trial_pattern(arma::zeros(x.n_elem),
                                   x * x.t() + margin_around(x), kTrialWeight));
  }
  return trials;
}

arma::mat observed_correlation(const Sample& sample) {
  const RowBlock& rows = sample.whole;
  arma::mat z(rows.x.n_rows, rows.x.n_cols, arma::fill::zeros);
  for (Index j = 0; j < z.n_cols; ++j) {
    const double centre = median_or_zero(observed_in(rows, j));
    for (Index i = 0; i < rows.count; ++i) {
      if (rows.s.at(i, j) == 0) continue;

      // The tails are compressed, so that no outlier sets the result.
      z.at(i, j) = std::asinh((rows.x.at(i, j) - centre) / rows.s.at(i, j));
    }
  }

  // One more row for each condition keeps the result positive definite.
  const arma::mat products = z.t() * z + arma::eye(z.n_cols, z.n_cols);
  const arma::vec sds = arma::sqrt(products.diag());
  return products / (sds * sds.t());
}

}  // namespace ebkernel::joint
