#include "prior/regression/working_starts.h"

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// An sd of zero is a stationary point, which no search could leave.
constexpr double kLeastSd = 0.5;

struct Moments {
  double mean, sd;
};

// Of the means behind value(i), with each row counted by share(i).
template <typename Value, typename Share>
Moments moments_of(const SampledRows& sample, Value value, Share share) {
  double total = 1e-300, first = 0, second = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    const double weight =
        sample.weight[i] * share(i) / square(sample.variance(i) + 2);
    total += weight;
    first += weight * value(i);
    second += weight * (square(value(i)) - sample.variance(i));
  }
  return {first / total,
          std::sqrt(std::max(second / total - square(first / total),
                             square(kLeastSd)))};
}

// The chance that a row is no zero, if half are and the rest are wide.
double signal_share(const SampledRows& sample, Index i) {
  return 1 /
         (1 + 10 * std::exp(-square(sample.coordinates.standard(sample.x[i]) -
                                    sample.coordinates.zero) /
                            sample.variance(i) / 2.5));
}

}  // namespace

WorkingModel single_part(const SampledRows& sample, Constraint constraint) {
  WorkingModel model;
  const auto everyone = [](Index /*i*/) { return 1.0; };
  if (constraint != Constraint::kNone) {
    const Moments moments = moments_of(
        sample,
        [&](Index i) { return sample.coordinates.standard(sample.x[i]); },
        everyone);
    const bool symmetric = constraint == Constraint::kSymmetric;
    if (!symmetric)
      model.terms.push_back({kFirstMean, Basis::kOne, 0, moments.mean});
    model.terms.push_back(
        {kFirstSd, Basis::kOne, 0,
         symmetric ? combined_sd(moments.sd, std::fabs(moments.mean))
                   : moments.sd});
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
  model.terms.push_back(
      {kLocation, Basis::kOne, 0, sample.coordinates.line[0]});
  for (Index j = 1; j < size; ++j) {
    if (!factor.dropped(j))
      model.terms.push_back(
          {kLocation, Basis::kColumn, j - 1, sample.coordinates.line[j]});
  }
  model.terms.push_back(
      {kFirstSd, Basis::kOne, 0,
       moments_of(
           sample, [&](Index i) { return sample.residual(i); }, everyone)
           .sd});
  for (Index f = 0; f < sample.covariates.factors.size(); ++f) {
    model.random.push_back(
        {kLocation,
         f,
         std::vector<double>(sample.covariates.factors[f].levels + 1),
         {}});
  }
  return model;
}

WorkingModel with_spike(const SampledRows& sample, WorkingModel single) {
  const auto share = [&](Index i) { return signal_share(sample, i); };
  const Moments moments = moments_of(
      sample, [&](Index i) { return sample.coordinates.standard(sample.x[i]); },
      share);
  double signal = 0.5, zeros = 0.5;
  for (Index i = 0; i < sample.size(); ++i) {
    signal += sample.weight[i] * share(i);
    zeros += sample.weight[i] * (1 - share(i));
  }
  for (Term& term : single.terms) term.value = 0;
  Term* centre = single.constant(single.located() ? kLocation : kFirstMean);
  if (centre) centre->value = moments.mean;
  single.constant(kFirstSd)->value =
      centre ? moments.sd : combined_sd(moments.sd, std::fabs(moments.mean));
  single.spike = true;
  single.terms.push_back(
      {kSpikeShare, Basis::kOne, 0, std::log(zeros / signal)});
  return single;
}

WorkingModel with_second_part(WorkingModel fitted, Constraint constraint,
                              bool by_place) {
  Term* first_sd = fitted.constant(kFirstSd);
  const double sd = std::max(std::fabs(first_sd->value), kLeastSd);
  first_sd->value = (by_place ? 0.45 : 0.5) * sd;
  const double half_gap = by_place ? 0.9 * sd : 0.0;
  Term* centre = fitted.constant(fitted.located() ? kLocation : kFirstMean);
  const double second_mean =
      fitted.located() || !centre ? 2 * half_gap : centre->value + half_gap;
  if (centre) centre->value -= half_gap;
  if (Term* spike = fitted.constant(kSpikeShare))
    spike->value += by_place ? 0.7 : 0.3;
  fitted.second = true;
  fitted.terms.push_back({kSecondShare, Basis::kOne, 0, by_place ? 0.0 : -1.0});
  fitted.terms.push_back(
      {kSecondSd, Basis::kOne, 0, (by_place ? 0.45 : 1.7) * sd});
  if (constraint != Constraint::kSymmetric)
    fitted.terms.push_back({kSecondMean, Basis::kOne, 0, second_mean});
  return fitted;
}

bool has_rows_at_zero(const SampledRows& sample) {
  double near = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    near += sample.weight[i] *
            ((std::fabs(sample.x[i]) < 2 * sample.s[i] ? 1 : 0) - 0.05);
  }
  return near > 0;
}

}  // namespace ebkernel
