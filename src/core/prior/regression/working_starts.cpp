// The kinds of working model of working_fit.h, at their starting values.
#include "prior/regression/working_fit.h"

namespace ebkernel {

Model single_component(const SampledRows& sample, Constraint constraint) {
  const arma::vec& line = sample.coordinates.line;
  const double sd = sample.coordinates.residual_sd;
  Model model;
  model.design_effect = sample.coordinates.design_effect;
  if (constraint == Constraint::kNonnegative) {
    model.add_component({line[0], 0, sd, 1}, Model::kAll);
  } else {
    model.add_component({0, 0, sd, 1}, Model::kFreeSd);
  }

  if (constraint != Constraint::kNone) return model;

  // As in lm(), a column that those before it explain is left out.
  const Index size = sample.columns.size() + 1;
  arma::mat gram(size, size, arma::fill::zeros);
  std::vector<double> row(size, 1);
  for (Index i = 0; i < sample.size() && size > 1; ++i) {
    for (Index j = 1; j < size; ++j) row[j] = sample.columns[j - 1][i];
    add_outer(row.data(), 1, gram);
  }

  const Cholesky factor(gram, 1e-10);
  model.add_term({kLocation, Basis::kOne, 0, line[0]});
  for (Index j = 1; j < size; ++j) {
    if (!factor.dropped(j)) {
      model.add_term({kLocation, Basis::kColumn, j - 1, line[j]});
    }
  }

  for (Index f = 0; f < sample.factors.size(); ++f) {
    model.random.push_back(
        {kLocation, f, std::vector<double>(sample.factors[f].levels + 1)});
  }
  return model;
}

Model with_spike(const SampledRows& sample, Model single) {
  // Half of the rows are zero, so the others are wider.
  single.constant(sd_of(0)) *= 1.5;
  single.add_spike(sample.coordinates.standard(0), 1);
  return single;
}

Model with_second_component(Model fitted, bool symmetric) {
  // The two components together have about the variance of the one.
  const double sd = std::max(std::fabs(fitted.constant(sd_of(0))), kLeastSd);
  const Component second{fitted.constant(mean_of(0)), 0, 1.7 * sd, 0.37};
  fitted.constant(sd_of(0)) = 0.5 * sd;
  if (fitted.has_spike()) {
    fitted.constant(odds_of(fitted.spike)) += std::log1p(second.weight);
  }
  fitted.add_component(
      second, symmetric ? Model::kFreeWeight | Model::kFreeSd : Model::kAll);
  return fitted;
}

Index second_component(const Model& model) {
  const Index last = model.size() - 1;
  return last == 0 || last == model.spike ? Model::kNone : last;
}

// More than one row in twenty must lie within two errors of it.
bool has_rows_at_zero(const SampledRows& sample) {
  constexpr double kLeastShare = 0.05;

  double near = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    if (std::fabs(sample.given.x[i]) < 2 * sample.given.s[i]) {
      near += sample.points.weight[i];
    }
  }
  return near > kLeastShare * sample.points.total;
}

}  // namespace ebkernel
