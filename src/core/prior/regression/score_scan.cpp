#include "prior/regression/score_scan.h"

namespace ebkernel {
namespace {

// The fewest rows on either side of a step.
constexpr double kLeastSide = 10;
// A term of which the model's own leave less than this share adds nothing.
constexpr double kLeastNew = 1e-7;

}  // namespace

ScoreScan::ScoreScan(const SampledRows& sample, const Model& model,
                     Context& context)
    : sample_(sample),
      scores_(model.fixed.size(), sample.size()),
      fitted_(model.terms.size(), sample.size()),
      total_(model.terms.size(), arma::fill::zeros) {
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    std::copy_n(fit.score.begin(), scores_.n_rows, scores_.colptr(i));
    double* out = fitted_.colptr(i);
    for (const Term& term : model.terms) {
      *out++ = sample.feature(term, i) * fit.score[term.predictor];
    }
  });

  arma::mat gram(total_.n_elem, total_.n_elem, arma::fill::zeros);
  for (Index i = 0; i < sample.size(); ++i) {
    add_outer(fitted_.colptr(i), sample.points.weight[i], gram);
  }
  const Cholesky factor(gram, 1e-9);
  for (Index i = 0; i < sample.size(); ++i) {
    factor.whiten(fitted_.colptr(i));
    add_scaled(fitted_.colptr(i), sample.points.weight[i], total_);
  }
}

arma::vec ScoreScan::gains(const std::vector<Term>& terms) const {
  const Index known = total_.n_elem;
  const Index size = known + terms.size();
  arma::mat products(size, terms.size(), arma::fill::zeros);
  arma::vec sums = arma::join_cols(total_, arma::zeros(terms.size()));
  arma::vec row(size);

  for (Index i = 0; i < sample_.size(); ++i) {
    std::copy_n(fitted_.colptr(i), known, row.begin());
    for (Index k = 0; k < terms.size(); ++k) {
      row[known + k] =
          scores_.at(terms[k].predictor, i) * sample_.feature(terms[k], i);
    }
    for (Index k = known; k < size; ++k) {
      const double weighted = sample_.points.weight[i] * row[k];
      double* column = products.colptr(k - known);
      EBKERNEL_SIMD
      for (Index j = 0; j <= k; ++j) column[j] += weighted * row[j];
      sums[k] += weighted;
    }
  }

  // The fitted scores are whitened, so their own products are known.
  arma::mat gram(size, size, arma::fill::eye);
  gram.tail_rows(terms.size()) = products.t();
  Cholesky(gram, kLeastNew).whiten(sums.memptr());
  return arma::cumsum(arma::square(sums.tail(terms.size()))) / 2;
}

double ScoreScan::place_step(Term& step,
                             const std::vector<double>& other_cuts) const {
  const arma::rowvec score = scores_.row(step.predictor);
  arma::vec cross(total_.n_elem, arma::fill::zeros);
  double below = 0, sum = 0, variance = 0;
  double best = 0;
  for (Index i = 0; i + 1 < sample_.size(); ++i) {
    const double weighted = sample_.points.weight[i] * score[i];
    below += sample_.points.weight[i];
    sum += weighted;
    variance += weighted * score[i];
    add_scaled(fitted_.colptr(i), weighted, cross);

    // The score test of a step after this row, given the model's own terms.
    const double left = variance - arma::dot(cross, cross);
    const double gain = square(sum - arma::dot(cross, total_)) / left / 2;
    if (!(gain > best && left > kLeastNew * variance)) continue;
    if (std::min(below, sample_.points.total - below) < kLeastSide) continue;

    const double cut = sample_.cut_after(i, other_cuts);
    if (std::isnan(cut)) continue;
    step.cut = cut;
    best = gain;
  }
  return best;
}

// If the levels differ, the scores of rows in one level are correlated. This is
// the score test of that, from the sum of their products in pairs.
double ScoreScan::gain_of_levels(Index predictor, const Factor& factor) const {
  arma::vec sums(factor.levels + 1, arma::fill::zeros);
  arma::vec squares = sums;
  double fourth = 0;
  for (Index i = 0; i < sample_.size(); ++i) {
    const double score = scores_.at(predictor, i);
    sums[factor.level_of(i)] += score;
    squares[factor.level_of(i)] += square(score);
    fourth += square(square(score));
  }

  const double agreement = arma::dot(sums, sums) - arma::accu(squares);
  const double variance = 2 * (arma::dot(squares, squares) - fourth);
  return agreement > 0 && variance > 0 ? square(agreement) / variance / 2 : 0.0;
}

}  // namespace ebkernel
