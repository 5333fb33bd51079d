#include "joint/draws.h"

#include <map>

#include "joint/block_posterior.h"
#include "numerics/cholesky.h"

namespace ebkernel::joint {
namespace {

// The covariance of one row's true means under a normal prior.
arma::mat posterior_covariance(const arma::mat& prior,
                               const arma::mat& error_correlation,
                               const arma::vec& s) {
  // Cholesky drops a missing cell, whose s is zero, so it has no precision.
  const arma::mat precision =
      Cholesky(error_correlation % (s * s.t())).inverse();
  return Cholesky(Cholesky(prior).inverse() + precision).inverse();
}

// The draws of one row of a block.
class RowDraws {
 public:
  RowDraws(const Candidates& candidates, const arma::mat& contrasts,
           BlockPosterior& block, Index row,
           const std::function<double()>& normal)
      : candidates_(candidates),
        contrasts_(contrasts),
        block_(block),
        row_(row),
        normal_(normal),
        humps_(contrasts.n_cols) {
    for (Index m = 0; m < humps_.size(); ++m) {
      humps_[m] = block.build(row, m, cell_);
    }
  }

  // One value of each contrast.
  arma::vec draw() {
    arma::vec values = draw_from_mixture();
    for (Index m = 0; m < values.n_elem; ++m) {
      if (values[m] == 0 && uniform() < humps_[m].probability) {
        values[m] = humps_[m].sd * normal_();
      }
    }
    return values;
  }

 private:
  double uniform() const { return normal_cdf(normal_()); }

  arma::vec draw_from_mixture() {
    double left = uniform();
    for (Index k = 0; k < candidates_.size(); ++k) {
      const arma::mat& probabilities = block_.given[k].probabilities;
      for (Index c = 0; c < probabilities.n_cols; ++c) {
        left -= candidates_[k].share * probabilities.at(row_, c);
        if (left < 0) return draw_from(k, c);
      }
    }

    // The negligible probabilities that were left out go to the likeliest.
    return draw_from(0, block_.given[0].probabilities.row(row_).index_max());
  }

  arma::vec draw_from(Index candidate, Index component) {
    if (component == kNullComponent) return arma::zeros(contrasts_.n_cols);
    if (component == kIndependentComponent) return draw_independent(candidate);

    const Index place = component - component_of(0, 0);
    return draw_pattern(candidate, place / kScales.size(),
                        place % kScales.size());
  }

  arma::vec draw_independent(Index candidate) {
    arma::vec values(contrasts_.n_rows, arma::fill::zeros);
    for (Index j = 0; j < values.n_elem; ++j) {
      condition_alone(candidates_[candidate].independent,
                      block_.given[candidate], row_, j, cell_);

      // What the normal terms leave is the point mass at zero.
      double left = uniform();
      for (const CellTerm& term : cell_.terms) {
        left -= term.probability;
        if (left >= 0) continue;

        values[j] = term.mean + term.sd * normal_();
        break;
      }
    }
    return contrasts_.t() * values;
  }

  arma::vec draw_pattern(Index candidate, Index pattern, Index scale) {
    const Conditional& given = block_.given[candidate];
    const Index component = component_of(pattern, scale);

    // Each factor is worked out when it is first needed.
    arma::mat& factor = factors_[{candidate, component}];
    if (factor.is_empty()) {
      const Candidate& model = candidates_[candidate];
      const arma::mat covariance = posterior_covariance(
          kScales[scale] * given.spread[row_] *
              model.patterns[pattern].covariance,
          model.error_correlation, block_.rows.s.row(row_).t());
      factor = contrasts_.t() * Cholesky(covariance).factor();
    }

    arma::vec noise(contrasts_.n_rows);
    for (double& each : noise) each = normal_();
    arma::vec values = given.means[component].row(row_).t() + factor * noise;

    const CellBuilder& builder = block_.builders[candidate];
    for (Index m = 0; m < values.n_elem; ++m) {
      if (uniform() < builder.absent_in(given, row_, m, pattern, scale)) {
        values[m] = 0;
      }
    }
    return values;
  }

  const Candidates& candidates_;
  const arma::mat& contrasts_;
  const BlockPosterior& block_;
  Index row_;
  const std::function<double()>& normal_;
  std::vector<CellTerm> humps_;
  std::map<std::pair<Index, Index>, arma::mat> factors_;
  CellPosterior cell_;
};

}  // namespace

void draw_cells(const Candidates& candidates, const Matrices& data,
                const arma::mat& contrasts, Index count,
                const std::function<double()>& normal, double* out,
                Context& context) {
  const ScaledContrasts scaled(contrasts, data.units);

  for (Index begin = 0; begin < data.rows; begin += kRowsInPosteriorBlock) {
    const Index end = std::min(begin + kRowsInPosteriorBlock, data.rows);
    BlockPosterior block(candidates, data, begin, end, scaled.weights);

    for (Index i = begin; i < end; ++i) {
      RowDraws draws(candidates, scaled.weights, block, i - begin, normal);
      for (Index d = 0; d < count; ++d) {
        if (d % kHeavyBlock == 0) context.poll();

        const arma::vec values = draws.draw();
        for (Index m = 0; m < values.n_elem; ++m) {
          out[d + count * (i + m * data.rows)] = scaled.units[m] * values[m];
        }
      }
    }
  }
}

}  // namespace ebkernel::joint
