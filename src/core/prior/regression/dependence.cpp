#include "prior/regression/dependence.h"

#include <optional>

#include "base/sizes.h"
#include "bayes/summaries.h"
#include "prior/regression/member.h"
#include "prior/regression/term_search.h"

namespace ebkernel {
namespace {

// Below this many rows nothing can be learnt about s.
constexpr double kLeastRowsForS = 20;
// A search sees this many rows of the average level of a factor.
constexpr Index kRowsPerLevel = 4;
// Fewer than this many times as many rows show few terms that were not found.
constexpr Index kLeastGrowth = 3;

// The samples of one fit, each made when it is first needed. The kinds of
// working model race on the smallest, terms are chosen on the next, and they
// are fitted on the largest. Random effects need every row for that.
class Samples {
 public:
  Samples(const Observations& data, double used, double df, bool centred,
          Context& context)
      : data_(data),
        pool_(data.rows, data.covariates, used, size_of(kFitting), context),
        coordinates_(data, pool_, used, df, centred, context) {}

  const SampledRows& racing() { return get(kRacing); }
  const SampledRows& choosing() { return get(kChoosing); }
  const SampledRows& fitting() { return get(kFitting); }
  bool fits_all_rows() const { return pool_.is_complete(size_of(kFitting)); }

 private:
  enum : Index { kRacing, kChoosing, kFitting };

  Index size_of(Index size) const {
    Index rows = most_rows.at(std::array{"search", "screen", "fit"}[size]);
    for (const Factor& factor : data_.covariates.factors)
      rows = std::max(rows, size == kFitting ? data_.rows.size
                                             : kRowsPerLevel * factor.levels);
    return rows;
  }

  const SampledRows& get(Index size) {
    // The pool is the largest sample, unless it holds a sketch's points.
    const bool whole = size == kFitting && !data_.rows.weight;
    const Index most = whole ? data_.rows.size : size_of(size);
    while (size > kRacing && pool_.is_complete(size_of(size - 1))) --size;
    std::optional<SampledRows>& sample = made_[size];
    if (!sample) sample.emplace(coordinates_, data_, pool_.sample(most));
    return *sample;
  }

  const Observations& data_;
  RowPool pool_;
  Coordinates coordinates_;
  std::array<std::optional<SampledRows>, 3> made_;
};

Model choose_terms(Samples& samples, const Assumptions& assumed, bool by_s,
                   Context& context) {
  const SampledRows& racing = samples.racing();
  by_s = by_s && !racing.log_s.empty();
  // Whether a column is needed is judged on the most rows.
  const Model single = single_part(
      racing.columns.empty() ? racing : samples.fitting(), assumed.constraint);
  Model model = race_models(racing, single, assumed, by_s, context);
  if (&samples.choosing() != &racing)
    search_terms(samples.choosing(), by_s, model, context);
  return model;
}

// Given s, x cannot be packed more tightly than s allows, unless s was computed
// from it. So a model that changes with s is tried with smaller errors, in
// every run of rows in order of s. Were the model true, a run from a given row
// would gain g with a chance below exp(-g). bench/computed.R checks the limits.
bool is_underdispersed(const SampledRows& sample, const Model& model,
                       Context& context) {
  constexpr double kSmaller = 0.5;
  constexpr double kLeastGain = 13;
  const auto of_s = [](const Term& term) { return term.of_s(); };
  // A moderated s may be too large for a run of rows, whatever x is.
  if (sample.coordinates.df < kNormalDf ||
      std::none_of(model.terms.begin(), model.terms.end(), of_s))
    return false;
  FitRows smaller = sample;
  for (double& variance : smaller.points.variance) variance *= square(kSmaller);
  arma::vec gains(sample.size());
  for_rows(smaller, model, context,
           [&](Index i, const RowFit& fit) { gains[i] = fit.log_density; });
  for_rows(sample, model, context,
           [&](Index i, const RowFit& fit) { gains[i] -= fit.log_density; });
  double run = 0;
  double best = 0;
  for (Index i = 0, first = 0; i < gains.n_elem; ++i) {
    run += sample.points.weight[i] * gains[i];
    // Rows with one s are in order of x, so no run begins or ends among them.
    if (i + 1 < gains.n_elem && sample.log_s[i + 1] - sample.log_s[first] <=
                                    sample.coordinates.least_span)
      continue;
    best = std::max(best, run = std::max(run, 0.0));
    first = i + 1;
  }
  return best > kLeastGain;
}

// The coefficients that a user reads are fitted closely, and on all the rows.
void finish_coefficients(Samples& samples, const Observations& data,
                         Model& model, Context& context) {
  const SampledRows& sample = samples.fitting();
  fit_working_model(sample, model, context, kFinalTolerance);
  if (!samples.fits_all_rows())
    finish_on_all_rows(sample.coordinates, data, model, context);
}

// The intercept is the mean of the parts that move, where each column is zero
// and the terms in s are at their mean.
std::vector<Coefficient> coefficients_of(const SampledRows& sample,
                                         const Model& model,
                                         const Covariates& original,
                                         Context& context) {
  const double unit = sample.coordinates.unit;
  const auto of = [&](Index predictor) {
    if (predictor <= kLogScale)
      return predictor == kLocation ? "mean" : "log scale";
    return (predictor - 2) / 3 == model.spike ? "log odds of zero"
                                              : "log odds of a part";
  };
  std::vector<Coefficient> table;
  arma::mat covariance = Cholesky(model.information, 1e-12).inverse();
  if (model.is_free(kLocation)) {
    const arma::mat location =
        location_covariance(sample, model, true, context);
    covariance.submat(0, 0, arma::size(location)) = location;
    arma::vec shifts(sample.size()),
        features(location.n_cols, arma::fill::zeros);
    for_rows(sample, model, context,
             [&](Index i, const RowFit& fit) { shifts[i] = fit.shift; });
    double value = arma::mean(shifts);
    for (Index p = 0; p < features.n_elem; ++p) {
      const Term& term = model.terms[p];
      for (Index i = 0; i < sample.size(); ++i)
        features[p] +=
            sample.feature(term, i) / static_cast<double>(sample.size());
      if (term.basis == Basis::kColumn)
        features[p] = -original.columns[term.index].centre /
                      original.columns[term.index].scale;
      value += features[p] * term.value;
    }
    table.push_back(
        {of(kLocation), 0, sample.coordinates.centre + unit * value,
         unit * std::sqrt(arma::dot(features, location * features))});
  }
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (term.basis != Basis::kColumn) continue;
    const double factor = (term.predictor == kLocation ? unit : 1.0) /
                          original.columns[term.index].scale;
    table.push_back({of(term.predictor), 1 + term.index, factor * term.value,
                     factor * std::sqrt(covariance(p, p))});
  }
  for (const RandomTerm& term : model.random) {
    table.push_back(
        {of(term.predictor), 1 + original.columns.size() + term.factor,
         (term.predictor == kLocation ? unit : 1.0) * std::sqrt(term.variance),
         missing_value()});
  }
  return table;
}

// The prior that the working model gives, averaged with the `plain` one. That
// always keeps a trace, because it alone has parts near the outliers that the
// sample left out.
DependentPrior averaged_with(const DependentPrior& plain,
                             const SampledRows& sample, const Model& model,
                             const Assumptions& assumed, Context& context) {
  Prior prior = sample.coordinates.empty_prior();
  prior.nonnegative = plain.prior.nonnegative;
  Member& varying =
      prior.members.emplace_back(member_without_shape(sample, model, context));
  const double parameters =
      add_shapes(sample, model, assumed, varying, context);
  if (varying.groups.empty()) return plain;
  const auto score = [&](const Prior& each, double count) {
    return log_likelihood(each, sample.view(), context) - kPerParameter * count;
  };
  const double lead = score(prior, parameters) - model.varying_penalty() -
                      (sample.covariates.empty() ? kOddsAgainstS : 0) -
                      score(plain.prior, plain.parameters);
  const double share = std::min(model_shares({0, lead}, kNegligibleMember)[1],
                                1 - 1 / (sample.coordinates.count + 1000));
  if (!(share > 0)) return plain;
  varying.share = share;
  prior.members.insert(prior.members.begin(), plain.prior.members[0])->share =
      1 - share;
  return {prior,
          (1 - share) * plain.parameters +
              share * (parameters + model.varying_parameters()),
          average_prior(sample, prior, assumed.constraint, context)};
}

DependentPrior plain_prior(const Points& points, const Assumptions& assumed,
                           bool may_widen, Context& context) {
  const AveragedPrior fitted = fit_auto_prior(points, assumed, context);
  DependentPrior plain{Prior(fitted.components), fitted.parameters};
  plain.prior.nonnegative = assumed.constraint == Constraint::kNonnegative;
  if (may_widen && assumed.constraint <= Constraint::kSymmetric &&
      !points[0].count.exists())
    add_extra_spread(points, assumed.errors, plain, context);
  return plain;
}

}  // namespace

DependentPrior fit_dependence(const Observations& data, double used,
                              const Points& points, const Assumptions& assumed,
                              ByS by_s, Context& context) {
  const bool covariates = !data.covariates.empty();
  const bool reads_s =
      by_s != ByS::kNever && !data.rows.common_s() && used >= kLeastRowsForS;
  bool tries_s = reads_s && by_s != ByS::kSpreadOnly;
  if (!tries_s && !covariates)
    return plain_prior(points, assumed, reads_s, context);
  // After an empirical null, a location that moved with s would learn the
  // shared bias again. Covariates may move it.
  Assumptions varying = assumed;
  if (assumed.constraint == Constraint::kCentred)
    varying.constraint =
        covariates ? Constraint::kNone : Constraint::kSymmetric;

  // The plain prior and the working model need nothing from each other.
  DependentPrior plain;
  std::optional<Samples> samples;
  Model model;
  context.for_each(2, [&](Index task) {
    if (task == 1) {
      plain = plain_prior(points, assumed, reads_s, context);
      return;
    }
    samples.emplace(data, used, assumed.errors.df,
                    varying.constraint == Constraint::kNone, context);
    if (samples->racing().size() > 0)
      model = choose_terms(*samples, varying, tries_s, context);
  });
  plain.underdispersed = by_s == ByS::kUnlessUnderdispersed &&
                         is_underdispersed(samples->choosing(), model, context);
  if (plain.underdispersed) {
    tries_s = false;
    model =
        covariates ? choose_terms(*samples, varying, false, context) : Model();
  }
  if (model.varying_parameters() == 0) return plain;

  const SampledRows& sample = samples->fitting();
  if (sample.size() > kLeastGrowth * samples->choosing().size()) {
    search_terms(sample, tries_s && !sample.log_s.empty(), model, context);
  } else if (&sample != &samples->choosing()) {
    fit_working_model(sample, model, context);
  }
  if (covariates) finish_coefficients(*samples, data, model, context);
  DependentPrior result = averaged_with(plain, sample, model, varying, context);
  result.underdispersed = plain.underdispersed;
  if (covariates)
    result.coefficients =
        coefficients_of(sample, model, data.covariates, context);
  return result;
}

DependentPrior fit_regression(const Observations& data, double used, double df,
                              Context& context) {
  Samples samples(data, used, df, true, context);
  const SampledRows& sample = samples.fitting();
  Model model = single_part(sample, Constraint::kNone);
  finish_coefficients(samples, data, model, context);
  DependentPrior result{sample.coordinates.empty_prior(),
                        model.varying_parameters() + 1};
  result.coefficients =
      coefficients_of(sample, model, data.covariates, context);
  result.prior.knots.clear();
  result.prior.members = {member_without_shape(sample, model, context)};
  result.prior.members[0].groups.push_back({{{0, 0, 0, 1}}, true, {}});
  return result;
}

}  // namespace ebkernel
