#include "joint/draws.h"

#include <map>
#include <numeric>

#include "joint/cell.h"
#include "numerics/cholesky.h"

namespace ebkernel::joint {
namespace {

constexpr Index kRowsInDrawBlock = 64;

// One row's normal posterior under one scale of one pattern.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct NormalPosterior {
  arma::vec mean;
  arma::mat factor;  // of the covariance
  arma::vec absent;  // the probability that each condition is exactly zero
};

NormalPosterior normal_posterior(const Candidate& candidate,
                                 const Pattern& pattern, double scale,
                                 const arma::vec& x, const arma::vec& s) {
  // The precision of the errors, which is zero for a missing cell.
  const Cholesky errors(candidate.error_correlation % (s * s.t()));
  const arma::mat precision = errors.inverse();

  const arma::mat prior = Cholesky(scale * pattern.covariance).inverse();
  const Cholesky posterior(prior + precision);
  const arma::mat covariance = posterior.inverse();
  const arma::vec mean =
      pattern.mean + posterior.solve(precision * (x - pattern.mean));

  const arma::mat identity(x.n_elem, x.n_elem, arma::fill::eye);
  arma::vec absent(x.n_elem);
  for (Index j = 0; j < x.n_elem; ++j) {
    absent[j] = ContrastPrior(pattern, identity.col(j))
                    .absent_given(scale, mean[j], covariance.at(j, j));
  }
  return {mean, Cholesky(covariance).factor(), absent};
}

// The draws of one row of a block.
class RowDraws {
 public:
  RowDraws(const Candidates& candidates, const std::vector<Conditional>& given,
           const RowBlock& block, Index row,
           const std::function<double()>& normal)
      : candidates_(candidates),
        given_(given),
        block_(block),
        row_(row),
        normal_(normal) {}

  // In the conditions' units.
  arma::vec draw() {
    double left = uniform();
    for (Index k = 0; k < candidates_.size(); ++k) {
      for (Index c = 0; c < given_[k].probabilities.n_cols; ++c) {
        const double probability = given_[k].probabilities.at(row_, c);
        left -= candidates_[k].share * probability;
        if (left < 0) return draw_from(k, c);
      }
    }

    // The negligible probabilities that were left out go to the likeliest.
    return draw_from(0, given_[0].probabilities.row(row_).index_max());
  }

 private:
  double uniform() const { return normal_cdf(normal_()); }

  arma::vec draw_from(Index candidate, Index component) {
    if (component == kNullComponent) return arma::zeros(block_.x.n_cols);
    if (component == kIndependentComponent) return draw_independent(candidate);

    const NormalPosterior& posterior = posterior_of(candidate, component);
    arma::vec values(block_.x.n_cols);
    for (double& each : values) each = normal_();
    values = posterior.mean + posterior.factor * values;

    for (Index j = 0; j < values.n_elem; ++j) {
      if (uniform() < posterior.absent[j]) values[j] = 0;
    }
    return values;
  }

  arma::vec draw_independent(Index candidate) {
    arma::vec values(block_.x.n_cols, arma::fill::zeros);
    for (Index j = 0; j < values.n_elem; ++j) {
      condition_alone(candidates_[candidate].independent, given_[candidate],
                      row_, j, cell_);

      // What the normal terms leave is the point mass at zero.
      double left = uniform();
      for (const CellTerm& term : cell_.terms) {
        left -= term.probability;
        if (left >= 0) continue;

        values[j] = term.mean + term.sd * normal_();
        break;
      }
    }
    return values;
  }

  // Each is worked out when it is first drawn.
  const NormalPosterior& posterior_of(Index candidate, Index component) {
    NormalPosterior& posterior = posteriors_[{candidate, component}];
    if (posterior.mean.is_empty()) {
      const Index place = component - component_of(0, 0);
      const Candidate& model = candidates_[candidate];
      const double scale =
          kScales[place % kScales.size()] * given_[candidate].spread[row_];
      posterior =
          normal_posterior(model, model.patterns[place / kScales.size()], scale,
                           block_.x.row(row_).t(), block_.s.row(row_).t());
    }
    return posterior;
  }

  const Candidates& candidates_;
  const std::vector<Conditional>& given_;
  const RowBlock& block_;
  Index row_;
  const std::function<double()>& normal_;
  std::map<std::pair<Index, Index>, NormalPosterior> posteriors_;
  CellPosterior cell_;
};

}  // namespace

void draw_cells(const Candidates& candidates, const Matrices& data,
                const arma::mat& contrasts, Index count,
                const std::function<double()>& normal, double* out,
                Context& context) {
  const arma::mat to_contrasts = (contrasts.each_col() % data.units).t();
  const arma::mat no_contrasts(contrasts.n_rows, 0);

  for (Index begin = 0; begin < data.rows; begin += kRowsInDrawBlock) {
    std::vector<Index> positions(std::min(kRowsInDrawBlock, data.rows - begin));
    std::iota(positions.begin(), positions.end(), begin);
    const RowBlock block(data, positions);

    std::vector<Conditional> given(candidates.size());
    for (Index k = 0; k < given.size(); ++k) {
      given[k] =
          EBKERNEL_FASTEST(condition_block)(candidates[k], block, no_contrasts);
    }

    for (Index row = 0; row < block.count; ++row) {
      RowDraws draws(candidates, given, block, row, normal);
      for (Index d = 0; d < count; ++d) {
        if (d % kHeavyBlock == 0) context.poll();

        const arma::vec values = to_contrasts * draws.draw();
        for (Index m = 0; m < values.n_elem; ++m) {
          out[d + count * (begin + row + m * data.rows)] = values[m];
        }
      }
    }
  }
}

}  // namespace ebkernel::joint
