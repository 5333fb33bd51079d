// The kinds of working model of working_fit.h, at their starting values.
#include "prior/regression/working_fit.h"

namespace ebkernel {
namespace {

// The normal part of the true values behind value(i), with each row counted by
// share(i). Its weight is the sum of the shares.
template <typename Value, typename Share>
Component part_of(const SampledRows& sample, Value value, Share share) {
  double count = 0.5, total = 1e-300, first = 0, second = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    const double counted = sample.points.weight[i] * share(i);
    const double weight = counted / square(sample.noise[i] + 2);
    count += counted;
    total += weight;
    first += weight * value(i);
    second += weight * (square(value(i)) - sample.noise[i]);
  }
  const double variance = second / total - square(first / total);
  return {first / total, 0, std::sqrt(std::max(variance, square(kLeastSd))),
          count};
}

void start_at(const Component& part, Model& model) {
  // A symmetric prior has no predictor that moves its first part.
  const Index centre = model.is_free(kLocation) ? kLocation : mean_of(0);
  if (model.is_free(centre)) model.constant(centre) = part.mean;
  model.constant(sd_of(0)) = model.is_free(centre)
                                 ? part.sd
                                 : combined_sd(part.sd, std::fabs(part.mean));
}

}  // namespace

Model single_part(const SampledRows& sample, Constraint constraint) {
  const auto everyone = [](Index /*i*/) { return 1.0; };
  Model model;
  model.add_part({0, 0, 1, 1}, constraint == Constraint::kNonnegative
                                   ? Model::kAll
                                   : Model::kSpread);
  if (constraint != Constraint::kNone) {
    const auto x = [&](Index i) { return sample.points.x[i]; };
    start_at(part_of(sample, x, everyone), model);
    return model;
  }
  // As in lm(), a column that those before it explain is left out.
  const Index size = sample.columns.size() + 1;
  arma::mat gram(size, size, arma::fill::zeros);
  std::vector<double> row(size, 1);
  for (Index i = 0; i < sample.size() && size > 1; ++i) {
    for (Index j = 1; j < size; ++j) row[j] = sample.columns[j - 1][i];
    add_outer(row.data(), 1, gram);
  }
  const Cholesky factor(gram, 1e-10);
  const arma::vec& line = sample.coordinates.line;
  model.add_term({kLocation, Basis::kOne, 0, line[0]});
  for (Index j = 1; j < size; ++j) {
    if (!factor.dropped(j))
      model.add_term({kLocation, Basis::kColumn, j - 1, line[j]});
  }
  const auto residual = [&](Index i) { return sample.residual(i); };
  model.constant(sd_of(0)) = part_of(sample, residual, everyone).sd;
  for (Index f = 0; f < sample.factors.size(); ++f)
    model.random.push_back(
        {kLocation, f, std::vector<double>(sample.factors[f].levels + 1)});
  return model;
}

Model with_spike(const SampledRows& sample, Model single) {
  const double zero = sample.coordinates.standard(0);
  const auto x = [&](Index i) { return sample.points.x[i]; };
  // About the chance that a row is no zero, if half are and the rest are wide.
  const Component signals = part_of(sample, x, [&](Index i) {
    return 1 /
           (1 + 10 * std::exp(-square(x(i) - zero) / sample.noise[i] / 2.5));
  });
  for (Term& term : single.terms) term.value = 0;
  start_at(signals, single);
  single.add_spike(zero, (sample.points.total + 1) / signals.weight - 1);
  return single;
}

Model with_second_part(Model fitted, bool symmetric) {
  // The two parts together have about the variance of the one.
  const double sd = std::max(std::fabs(fitted.constant(sd_of(0))), kLeastSd);
  const Component second{fitted.constant(mean_of(0)), 0, 1.7 * sd, 0.37};
  fitted.constant(sd_of(0)) = 0.5 * sd;
  if (fitted.spike != Model::kNone)
    fitted.constant(odds_of(fitted.spike)) += std::log1p(second.weight);
  fitted.add_part(second,
                  symmetric ? Model::kWeight | Model::kSpread : Model::kAll);
  return fitted;
}

Index second_part(const Model& model) {
  const Index last = model.parts() - 1;
  return last == 0 || last == model.spike ? Model::kNone : last;
}

// More than one row in twenty must lie within two errors of it.
bool has_rows_at_zero(const SampledRows& sample) {
  double near = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    near +=
        sample.points.weight[i] *
        ((std::fabs(sample.given.x[i]) < 2 * sample.given.s[i] ? 1 : 0) - 0.05);
  }
  return near > 0;
}

}  // namespace ebkernel
