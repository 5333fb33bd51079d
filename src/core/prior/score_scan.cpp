#include "prior/score_scan.h"

#include <numeric>
#include <utility>

#include "prior/contest.h"

namespace ebkernel {
namespace {

// The fewest rows on either side of a step.
constexpr double kLeastSide = 10;

void add_scaled(const double* from, double factor, arma::vec& to) {
  for (Index k = 0; k < to.n_elem; ++k) to[k] += factor * from[k];
}

// Where signals are rare, a run of cases with none has scores that agree and
// barely vary. So each test's variance is raised by that of two large scores.
double spare_variance(const arma::vec& score) {
  const arma::vec squares = arma::square(score);
  return 2 * arma::dot(squares, squares) / (arma::accu(squares) + 1e-300);
}

// Each case's scores for moving the prior, for stretching it, for widening it,
// and for tilting its weights towards zero and towards one side.
arma::mat plain_scores(const Cases& cases, Components prior) {
  const Frame& frame = cases.frame;
  const double total = total_weight(prior);
  double mean = 0;
  double near = 0;
  std::vector<double> nearness;
  for (Component& each : prior) {
    each = {frame.standard(each.mean), 0, std::min(each.sd / frame.unit, 1e13),
            each.weight / total};
    // Far outliers are no cases, so their components must not count.
    if (std::fabs(each.mean - frame.line[0]) + each.sd > 10 * frame.gross)
      each.weight = 0;
    nearness.push_back(
        1 / (1 + 10 * (square(each.mean - frame.zero) + square(each.sd))));
    mean += each.weight * each.mean;
    near += each.weight * nearness.back();
  }
  arma::mat scores(5, cases.size(), arma::fill::zeros);
  std::vector<double> weights(frame.scales.size());
  for (Index i = 0; i < cases.size(); ++i) {
    const double x = frame.standard(cases.x[i]);
    const double noise = cases.variance(i);
    std::array<double, 5> sums{};
    double density = 1e-300;
    const Index scales = frame.scales_for(x, noise);
    frame.weigh_scales(noise, scales, weights.data(), 1);
    for (Index k = 0; k < prior.size() * scales; ++k) {
      const Component& each = prior[k % prior.size()];
      const ErrorScale& scale = frame.scales[k / prior.size()];
      const double precision = 1 / (square(each.sd) + noise * scale.variance);
      const double d1 = (x - each.mean) * precision;
      const double d2 = d1 * d1 - precision;
      const double value = each.weight * weights[k / prior.size()] *
                           std::sqrt(precision) *
                           std::exp(-d1 * (x - each.mean) / 2);
      density += value;
      sums[0] += value * d1;
      sums[1] += value * (d1 * (each.mean - mean) + d2 * square(each.sd));
      sums[2] += value * d2 * noise;
      sums[3] += value * (nearness[k % prior.size()] - near);
      sums[4] += value * (each.mean - mean + d1 * square(each.sd));
    }
    for (Index c = 0; c < sums.size(); ++c) scores.at(c, i) = sums[c] / density;
  }
  return scores;
}

}  // namespace

ScoreScan::ScoreScan(const Cases& cases, arma::mat fitted)
    : cases_(cases),
      fitted_(std::move(fitted)),
      total_(fitted_.n_rows, arma::fill::zeros) {
  const Index size = fitted_.n_rows;
  arma::mat gram(size, size, arma::fill::zeros);
  for (Index i = 0; i < cases.size(); ++i)
    add_outer(fitted_.colptr(i), cases.weight[i], gram);
  const Cholesky factor(gram, 1e-9);
  for (Index i = 0; i < cases.size(); ++i) {
    factor.whiten(fitted_.colptr(i));
    add_scaled(fitted_.colptr(i), cases.weight[i], total_);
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
  for (Index i = 0; i < cases_.size(); ++i) {
    const double value = score[i] * feature(i);
    sum += cases_.weight[i] * value;
    square_sum += cases_.weight[i] * value * value;
    add_scaled(fitted_.colptr(i), cases_.weight[i] * value, cross);
  }
  return gain(sum, square_sum, cross);
}

std::vector<double> ScoreScan::smooth(const arma::vec& score, Index first,
                                      double spare) const {
  const Index known = fitted_.n_rows;
  const Index size = known + kMostDegree - first;
  arma::mat gram(size, size, arma::fill::zeros);
  arma::vec sums(size, arma::fill::zeros);
  arma::vec row(size);
  for (Index i = 0; i < cases_.size(); ++i) {
    std::copy_n(fitted_.colptr(i), known, row.begin());
    for (Index k = known; k < size; ++k)
      row[k] = score[i] * cases_.smooth(i, first + k - known);
    add_outer(row.memptr(), cases_.weight[i], gram);
    add_scaled(row.memptr(), cases_.weight[i], sums);
  }
  for (Index k = known; k < size; ++k) gram(k, k) += spare;
  Cholesky(gram, 1e-7).whiten(sums.memptr());
  return arma::conv_to<std::vector<double>>::from(
      arma::cumsum(arma::square(sums.tail(size - known))) / 2);
}

ScoreScan::Step ScoreScan::best_step(
    const arma::vec& score, const std::vector<double>& other_cuts) const {
  const double whole =
      std::accumulate(cases_.weight.begin(), cases_.weight.end(), 0.0);
  arma::vec cross(fitted_.n_rows, arma::fill::zeros);
  double below = 0;
  double sum = 0;
  double square_sum = 0;
  const double spare = spare_variance(score);
  Step best;
  for (Index i = 0; i + 1 < cases_.size(); ++i) {
    const double weighted = cases_.weight[i] * score[i];
    below += cases_.weight[i];
    sum += weighted;
    square_sum += weighted * score[i];
    add_scaled(fitted_.colptr(i), weighted, cross);
    const double cut = cases_.cut_after(i, other_cuts);
    if (std::min(below, whole - below) < kLeastSide || std::isnan(cut))
      continue;
    const double here = gain(sum, square_sum + spare, cross);
    if (here > best.gain) best = {cut, here};
  }
  return best;
}

bool may_depend_on_s(const Cases& cases, const Components& prior,
                     double least_gain) {
  const arma::mat scores = plain_scores(cases, prior);
  for (Index c = 0; c < scores.n_rows; ++c) {
    // Each score is tested alone: together they could stand in for s itself.
    const ScoreScan scan(cases, scores.row(c));
    const arma::vec score = scores.row(c).t();
    double cost = 0;
    for (const double gain : scan.smooth(score, 0, spare_variance(score) / 2)) {
      cost += kPerParameter;
      if (gain - cost > least_gain) return true;
    }
    if (scan.best_step(score, {}).gain - kPerParameter - 3 > least_gain)
      return true;
  }
  return false;
}

}  // namespace ebkernel
