#include "prior/regression/dependence.h"

#include "bayes/summaries.h"
#include "prior/regression/candidate.h"
#include "prior/regression/samples.h"
#include "prior/regression/term_search.h"
#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// Below this many rows nothing can be learnt about s.
constexpr double kLeastRowsForS = 20;
// The skewness that a quasi-likelihood gets wrong changes with a unit's size,
// so the odds against a dependence on that are higher (bench/records.R).
constexpr double kQuasiOddsAgainstS = kOddsAgainstS + 3;
// Fewer than this many times as many rows show few terms that were not found.
constexpr Index kLeastGrowth = 3;

Model choose_terms(Samples& samples, const Assumptions& assumed, bool by_s,
                   Context& context) {
  const SampledRows& first = samples.comparing();
  by_s = by_s && !first.log_s.empty();

  // Whether a column is needed is judged on the most rows.
  const Model single = single_component(
      first.columns.empty() ? first : samples.fitting(), assumed.constraint);

  Model model = best_working_model(first, single, assumed, by_s, context);
  if (&samples.choosing() != &first) {
    search_terms(samples.choosing(), by_s, model, context);
  }
  return model;
}

// The largest sum of the `gains` over a run of rows in order of s. Rows with
// one s are in order of x, so no run begins or ends among them.
double best_run(const SampledRows& sample, const arma::vec& gains) {
  double run = 0;
  double best = 0;
  Index first_of_s = 0;
  for (Index i = 0; i < gains.n_elem; ++i) {
    run += sample.points.weight[i] * gains[i];

    const bool same_s_follows =
        i + 1 < gains.n_elem &&
        sample.log_s[i + 1] - sample.log_s[first_of_s] <=
            sample.coordinates.least_span;
    if (same_s_follows) continue;

    run = std::max(run, 0.0);
    best = std::max(best, run);
    first_of_s = i + 1;
  }
  return best;
}

// Given s, x cannot be packed more tightly than s allows, unless s was computed
// from it. So a model that changes with s is tried with smaller errors, in
// every run of rows in order of s. Were the model true, a run from a given row
// would gain g with a chance below exp(-g). bench/computed.R checks the limits.
bool is_underdispersed(const SampledRows& sample, const Model& model,
                       Context& context) {
  constexpr double kSmaller = 0.5;
  constexpr double kLeastGain = 13;

  // A moderated s may be too large for a run of rows, whatever x is.
  if (sample.coordinates.likelihood.df < kNormalDf) return false;
  const auto of_s = [](const Term& term) { return term.of_s(); };
  if (std::none_of(model.terms.begin(), model.terms.end(), of_s)) return false;

  FitRows smaller = sample;
  for (double& variance : smaller.points.variance) variance *= square(kSmaller);

  arma::vec gains(sample.size());
  for_rows(smaller, model, context,
           [&](Index i, const RowFit& fit) { gains[i] = fit.log_density; });
  for_rows(sample, model, context,
           [&](Index i, const RowFit& fit) { gains[i] -= fit.log_density; });
  return best_run(sample, gains) > kLeastGain;
}

// From the sample on which the terms were chosen to the largest one.
void refit_on_more_rows(Samples& samples, bool by_s, Model& model,
                        Context& context) {
  const SampledRows& sample = samples.fitting();
  if (sample.size() > kLeastGrowth * samples.choosing().size()) {
    search_terms(sample, by_s && !sample.log_s.empty(), model, context);
  } else if (&sample != &samples.choosing()) {
    fit_working_model(sample, model, context);
  }
}

// The coefficients that a user reads are fitted closely, and on all the rows.
void finish_coefficients(Samples& samples, const Observations& data,
                         Model& model, Context& context) {
  const SampledRows& sample = samples.fitting();
  fit_working_model(sample, model, context, kFinalTolerance);
  if (!samples.fits_all_rows()) {
    finish_on_all_rows(sample.coordinates, data, model, context);
  }
}

// The prior that the working model gives, averaged with the `plain` one.
DependentPrior averaged_with(const DependentPrior& plain,
                             const SampledRows& sample, const Model& model,
                             const Assumptions& assumed, Context& context) {
  Candidate varying = candidate_without_shape(sample, model, context);
  const double parameters =
      add_shapes(sample, model, assumed, varying, context);
  if (varying.groups.empty()) return plain;

  Prior prior = sample.coordinates.empty_prior();
  prior.nonnegative = plain.prior.nonnegative;
  prior.candidates = {varying};

  const auto score = [&](const Prior& each, double count) {
    return log_likelihood(each, sample.view(), context) - kPerParameter * count;
  };

  // The plain prior is penalised for its components at gross outliers, but the
  // sample has none, so they gain it nothing. A refit has no such components.
  double plain_score = score(plain.prior, plain.parameters);
  if (sample.outliers > 0) {
    const AveragedPrior refitted =
        fit_auto_prior(sorted_points(sample.view(), context), assumed, context);
    plain_score = std::max(
        plain_score, score(Prior(refitted.components), refitted.parameters));
  }

  double lead =
      score(prior, parameters) - model.varying_penalty() - plain_score;
  if (sample.covariates.empty()) {
    lead -= assumed.likelihood.quasi ? kQuasiOddsAgainstS : kOddsAgainstS;
  }

  // The plain prior always keeps the share of under one row. It alone has
  // components near the outliers that the sample left out.
  const double most_share = 1 - 1 / (sample.coordinates.count + 1000);
  const double share =
      std::min(model_shares({0, lead}, kNegligibleCandidate)[1], most_share);
  if (!(share > 0)) return plain;

  prior.candidates = {plain.prior.candidates[0], varying};
  prior.candidates[0].share = 1 - share;
  prior.candidates[1].share = share;
  return {prior,
          (1 - share) * plain.parameters +
              share * (parameters + model.varying_parameters()),
          average_prior(sample, prior, assumed.constraint, context)};
}

DependentPrior plain_prior(const Points& points, const Assumptions& assumed,
                           bool reads_s, Context& context) {
  const AveragedPrior fitted = fit_auto_prior(points, assumed, context);
  DependentPrior plain{Prior(fitted.components), fitted.parameters};
  plain.prior.nonnegative = assumed.constraint == Constraint::kNonnegative;

  // A wider prior would break the other constraints. With a link, a row's error
  // depends on its own count.
  const bool may_widen = assumed.constraint == Constraint::kNone ||
                         assumed.constraint == Constraint::kSymmetric;
  if (reads_s && may_widen && !assumed.likelihood->has_link()) {
    add_extra_spread(points, assumed.likelihood, plain, context);
  }
  return plain;
}

// After an empirical null, a location that moved with s would learn the shared
// bias again. Covariates may move it.
Assumptions for_varying_prior(Assumptions assumed, bool covariates) {
  if (assumed.constraint == Constraint::kCentred) {
    assumed.constraint =
        covariates ? Constraint::kNone : Constraint::kSymmetric;
  }
  return assumed;
}

DependentPrior fit_any_dependence(const Observations& data, double used,
                                  const Points& points,
                                  const Assumptions& assumed, ByS by_s,
                                  Context& context) {
  const bool covariates = !data.covariates.empty();
  const bool reads_s =
      by_s != ByS::kNever && !data.rows.common_s() && used >= kLeastRowsForS;
  bool tries_s = reads_s && by_s != ByS::kSpreadOnly;
  if (!tries_s && !covariates) {
    return plain_prior(points, assumed, reads_s, context);
  }

  // The plain prior and the working model need nothing from each other.
  const Assumptions varying = for_varying_prior(assumed, covariates);
  DependentPrior plain;
  std::optional<Samples> samples;
  Model model;
  context.for_each(2, [&](Index task) {
    if (task == 1) {
      plain = plain_prior(points, assumed, reads_s, context);
      return;
    }

    samples.emplace(data, used, assumed.likelihood,
                    varying.constraint == Constraint::kNone, context);
    if (samples->comparing().size() > 0) {
      model = choose_terms(*samples, varying, tries_s, context);
    }
  });

  plain.underdispersed = by_s == ByS::kUnlessUnderdispersed &&
                         is_underdispersed(samples->choosing(), model, context);
  if (plain.underdispersed) {
    if (!covariates) return plain;
    tries_s = false;
    model = choose_terms(*samples, varying, tries_s, context);
  }
  if (model.varying_parameters() == 0) return plain;

  refit_on_more_rows(*samples, tries_s, model, context);
  if (covariates) finish_coefficients(*samples, data, model, context);

  const SampledRows& sample = samples->fitting();
  DependentPrior result = averaged_with(plain, sample, model, varying, context);
  result.underdispersed = plain.underdispersed;
  if (covariates) {
    result.coefficients =
        coefficients_of(sample, model, data.covariates, context);
  }
  return result;
}

}  // namespace

DependentPrior fit_dependence(const Observations& data, double used,
                              const Points& points, const Assumptions& assumed,
                              ByS by_s, Context& context) {
  DependentPrior fit =
      fit_any_dependence(data, used, points, assumed, by_s, context);
  allow_for_shared_control(data, fit.parameters, fit.prior);

  // The intercept also has the mean error of any shared controls.
  for (Coefficient& each : fit.coefficients) {
    if (each.term == 0) each.error = combined_sd(each.error, data.shared_s);
  }
  return fit;
}

DependentPrior fit_regression(const Observations& data, double used, double df,
                              Context& context) {
  Likelihood likelihood = data.likelihood;
  if (!likelihood->has_link()) likelihood = normal_or_t(df);

  Samples samples(data, used, likelihood, true, context);
  const SampledRows& sample = samples.fitting();
  Model model = single_component(sample, Constraint::kNone);
  finish_coefficients(samples, data, model, context);

  Candidate location = candidate_without_shape(sample, model, context);
  location.groups.push_back({{{0, 0, 0, 1}}, true, {}});

  DependentPrior result;
  result.prior.unit = sample.coordinates.unit;
  result.prior.candidates = {location};
  result.parameters = model.varying_parameters() + 1;
  result.coefficients =
      coefficients_of(sample, model, data.covariates, context);
  return result;
}

}  // namespace ebkernel
