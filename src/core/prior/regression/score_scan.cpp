#include "prior/regression/score_scan.h"

#include <numeric>
#include <utility>

#include "bayes/summaries.h"
#include "prior/average/model_average.h"

namespace ebkernel {
namespace {

// The fewest rows on either side of a step.
constexpr double kLeastSide = 10;

void add_scaled(const double* from, double factor, arma::vec& to) {
  for (Index k = 0; k < to.n_elem; ++k) to[k] += factor * from[k];
}

// Where signals are rare, a run of sampled rows with none has scores that agree
// and barely vary. So each test's variance is raised by that of two large
// scores.
double spare_variance(const arma::vec& score) {
  const arma::vec squares = arma::square(score);
  return 2 * arma::dot(squares, squares) / (arma::accu(squares) + 1e-300);
}

// The step of a finite difference, in the coordinates' units. It is long beside
// the error of a t density, whose nodes may change with the prior.
constexpr double kNudge = 1e-3;
constexpr Index kPlainScores = 5;

// Each row's scores for moving the prior, for stretching it, for tilting its
// weights towards zero and towards one side, and for widening the error.
arma::mat plain_scores(const SampledRows& sample, Components prior,
                       Context& context) {
  const Coordinates& coordinates = sample.coordinates;
  const double total = total_weight(prior);
  double mean = 0;
  for (Component& each : prior) {
    each = {coordinates.standard(each.mean), 0,
            std::min(each.sd / coordinates.unit, 1e13), each.weight / total};
    // Far outliers are not in the sample, so their components must not count.
    if (std::fabs(each.mean - coordinates.line[0]) + each.sd >
        10 * coordinates.gross)
      each.weight = 0;
    mean += each.weight * each.mean;
  }
  arma::mat densities(sample.size(), kPlainScores + 1, arma::fill::zeros);
  if (!(total_weight(prior) > 0)) return densities.tail_cols(kPlainScores);
  context.for_each(kPlainScores + 1, [&](Index k) {
    Components nudged = prior;
    for (Component& each : nudged) {
      const double gap = each.mean - mean;
      if (k == 1) each.mean += kNudge;
      if (k == 2) {
        each.mean += kNudge * gap;
        each.sd *= 1 + kNudge;
      } else if (k == 3) {
        each.weight *=
            1 + kNudge / (1 + 10 * (square(each.mean - coordinates.zero) +
                                    square(each.sd)));
      } else if (k == 4) {
        each.weight *= std::exp(limit_size(kNudge * gap, 0.1));
        each.mean += each.sd * std::min(kNudge * each.sd, 0.1);
      }
    }
    std::vector<double> x(sample.size()), s(sample.size());
    for (Index i = 0; i < x.size(); ++i) {
      x[i] = coordinates.standard(sample.x[i]);
      s[i] = std::sqrt(sample.variance(i)) * (k == 5 ? 1 + kNudge : 1.0);
    }
    Observations rows = sample.view();
    rows.rows = {x.size(),
                 x.data(),
                 s.data(),
                 1,
                 nullptr,
                 nullptr,
                 *std::min_element(s.begin(), s.end()),
                 *std::max_element(s.begin(), s.end())};
    rows.spline = coordinates.spline.in_unit(coordinates.unit *
                                             (k == 5 ? 1 / (1 + kNudge) : 1.0));
    rows.error_ratio = nullptr;
    Request request;
    request.columns[kLogDensity] = densities.colptr(k);
    summarise(Prior(nudged), rows, request, context);
  });
  arma::mat scores = densities.tail_cols(kPlainScores);
  scores.each_col() -= densities.col(0);
  return scores / kNudge;
}

}  // namespace

ScoreScan::ScoreScan(const SampledRows& sample, arma::mat fitted)
    : sample_(sample),
      fitted_(std::move(fitted)),
      total_(fitted_.n_rows, arma::fill::zeros) {
  const Index size = fitted_.n_rows;
  arma::mat gram(size, size, arma::fill::zeros);
  for (Index i = 0; i < sample.size(); ++i)
    add_outer(fitted_.colptr(i), sample.weight[i], gram);
  const Cholesky factor(gram, 1e-9);
  for (Index i = 0; i < sample.size(); ++i) {
    factor.whiten(fitted_.colptr(i));
    add_scaled(fitted_.colptr(i), sample.weight[i], total_);
  }
}

double ScoreScan::gain(double sum, double square_sum,
                       const arma::vec& cross) const {
  const double left = square_sum - arma::dot(cross, cross);
  return left > 1e-7 * square_sum
             ? square(sum - arma::dot(cross, total_)) / left / 2
             : 0.0;
}

double ScoreScan::single(const arma::vec& score,
                         const std::function<double(Index)>& feature) const {
  arma::vec cross(fitted_.n_rows, arma::fill::zeros);
  double sum = 0;
  double square_sum = 0;
  for (Index i = 0; i < sample_.size(); ++i) {
    const double value = score[i] * feature(i);
    sum += sample_.weight[i] * value;
    square_sum += sample_.weight[i] * value * value;
    add_scaled(fitted_.colptr(i), sample_.weight[i] * value, cross);
  }
  return gain(sum, square_sum, cross);
}

std::vector<double> ScoreScan::smooth(const arma::vec& score, Index first,
                                      double spare) const {
  const Index known = fitted_.n_rows;
  const Index size = known + kMostDegree - first;
  // The fitted scores are whitened, so their own products are known.
  arma::mat gram(size, size, arma::fill::eye);
  arma::mat products(size, size - known, arma::fill::zeros);
  arma::vec sums = arma::join_cols(total_, arma::zeros(size - known));
  arma::vec row(size);
  for (Index i = 0; i < sample_.size(); ++i) {
    std::copy_n(fitted_.colptr(i), known, row.begin());
    for (Index k = known; k < size; ++k)
      row[k] = score[i] * sample_.smooth(i, first + k - known);
    for (Index k = known; k < size; ++k) {
      const double weighted = sample_.weight[i] * row[k];
      double* column = products.colptr(k - known);
      EBKERNEL_SIMD
      for (Index j = 0; j <= k; ++j) column[j] += weighted * row[j];
      sums[k] += weighted;
    }
  }
  gram.tail_rows(size - known) = products.t();
  for (Index k = known; k < size; ++k) gram(k, k) += spare;
  Cholesky(gram, 1e-7).whiten(sums.memptr());
  return arma::conv_to<std::vector<double>>::from(
      arma::cumsum(arma::square(sums.tail(size - known))) / 2);
}

ScoreScan::Step ScoreScan::best_step(
    const arma::vec& score, const std::vector<double>& other_cuts) const {
  const double whole =
      std::accumulate(sample_.weight.begin(), sample_.weight.end(), 0.0);
  arma::vec cross(fitted_.n_rows, arma::fill::zeros);
  double below = 0;
  double sum = 0;
  double square_sum = 0;
  const double spare = spare_variance(score);
  Step best;
  for (Index i = 0; i + 1 < sample_.size(); ++i) {
    const double weighted = sample_.weight[i] * score[i];
    below += sample_.weight[i];
    sum += weighted;
    square_sum += weighted * score[i];
    add_scaled(fitted_.colptr(i), weighted, cross);
    const double cut = sample_.cut_after(i, other_cuts);
    if (std::min(below, whole - below) < kLeastSide || std::isnan(cut))
      continue;
    const double here = gain(sum, square_sum + spare, cross);
    if (here > best.gain) best = {cut, here};
  }
  return best;
}

bool may_depend_on_s(const SampledRows& sample, const Components& prior,
                     double least_gain, Context& context) {
  const arma::mat scores = plain_scores(sample, prior, context);
  arma::vec best(kPlainScores);
  // Each score is tested alone: together they could stand in for s itself.
  context.for_each(kPlainScores, [&](Index c) {
    const arma::vec score = scores.col(c);
    const ScoreScan scan(sample, score.t());
    // The best of many places for a step gains about 3 by chance.
    best[c] = scan.best_step(score, {}).gain - kPerParameter - 3;
    double cost = 0;
    for (const double gain : scan.smooth(score, 0, spare_variance(score) / 2))
      best[c] = std::max(best[c], gain - (cost += kPerParameter));
  });
  return best.max() > least_gain;
}

}  // namespace ebkernel
