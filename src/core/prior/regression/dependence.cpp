#include "prior/regression/dependence.h"

#include <atomic>
#include <numeric>
#include <optional>

#include "base/sizes.h"
#include "prior/regression/row_fits.h"
#include "prior/regression/score_scan.h"
#include "prior/regression/shape_refit.h"
#include "prior/regression/term_search.h"
#include "prior/regression/working_starts.h"

namespace ebkernel {
namespace {

// Below this many rows nothing can be learnt about s.
constexpr double kLeastRowsForS = 20;

// In log weight: the odds against any dependence on s, which nobody asked for,
// and how far below the best a member is left out.
constexpr double kOddsAgainstS = 2.5;
constexpr double kNegligibleVariant = 2.5;
// The score test's least gain for a search to be made.
constexpr double kLeastSign = 2.5;

// The normal form of a small count misfits too, and the more so the further its
// error is from s. bench/counts.R shows that this much covers it.
constexpr double kMisfitOfCounts = 0.02;

double misfit_allowance(const SampledRows& sample) {
  double sum = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    sum += sample.weight[i] *
           (kMisfitPerRow / sample.coordinates.df +
            kMisfitOfCounts * square(std::log(sample.error[i] / sample.s[i])));
  }
  return sum;
}

// Random effects need every row.
RowPool pool_of(const Observations& data, double used, Context& context) {
  return {
      data.rows, data.covariates, used,
      data.covariates.factors.empty() ? most_rows(kFitRows) : data.rows.size,
      context};
}

// The search sees four rows of the average level of a factor.
Index rows_to_search(const Observations& data, Size size) {
  Index rows = most_rows(size);
  for (const Factor& factor : data.covariates.factors)
    rows = std::max(rows, 4 * factor.levels);
  return rows;
}

// A sketch's points count as rows, so all of them may be too many.
Index rows_to_fit(const Observations& data) {
  return data.rows.weight ? most_rows(kFitRows) : data.rows.size;
}

// The models gain their terms in rounds. One that trails the leader by more
// than this, and by more than three times what its last term gained, could
// hardly come near enough to matter, and stops.
constexpr double kHopelessLag = 6;

void race(const SampledRows& sample, const std::atomic<bool>& by_s,
          std::vector<WorkingModel>& models, Context& context) {
  std::vector<Index> running(models.size());
  std::iota(running.rbegin(), running.rend(), 0);
  for (int round = 0; round < kMostRounds && !running.empty(); ++round) {
    std::vector<double> gains(models.size(), -kInf);
    context.for_each(running.size(), [&](Index k) {
      WorkingModel& model = models[running[k]];
      const double before = model.score();
      if (improve_terms(sample, by_s, model, context))
        gains[running[k]] = model.score() - before;
    });
    double best = -kInf;
    for (const WorkingModel& model : models)
      best = std::max(best, model.score());
    const auto stops = [&](Index k) {
      return !(models[k].score() + 3 * gains[k] + kHopelessLag > best);
    };
    running.erase(std::remove_if(running.begin(), running.end(), stops),
                  running.end());
  }
}

// One or two parts, with or without a spike, each with its own terms; the best
// first.
std::vector<WorkingModel> search_models(const SampledRows& sample,
                                        const WorkingModel& single,
                                        const Assumptions& assumed,
                                        const std::atomic<bool>& by_s,
                                        Context& context) {
  const Constraint constraint = assumed.constraint;
  std::vector<WorkingModel> models{single};
  if (assumed.zero_matters && has_rows_at_zero(sample))
    models.push_back(with_spike(sample, single));
  context.for_each(models.size(), [&](Index k) {
    fit_working_model(sample, models[k], context);
  });
  const Index simple = models.size();
  if (sample.size() >= 50 && sample.columns.size() <= kMostSearchedColumns)
    models.resize(2 * simple);
  context.for_each(models.size() - simple, [&](Index k) {
    for (const bool by_place : {false, true}) {
      if (by_place && constraint == Constraint::kSymmetric) continue;
      WorkingModel trial = with_second_part(models[k], constraint, by_place);
      fit_working_model(sample, trial, context);
      if (!by_place || trial.score() > models[simple + k].score())
        models[simple + k] = trial;
    }
  });
  race(sample, by_s, models, context);
  std::stable_sort(models.begin(), models.end(),
                   [](const WorkingModel& a, const WorkingModel& b) {
                     return a.score() > b.score();
                   });
  return models;
}

// A constant location that may as well be zero is put there, so that the scale
// stretches the prior about its spike.
void try_centring(const SampledRows& sample, WorkingModel& model,
                  Context& context) {
  if (!model.located() || model.varies(kLocation)) return;
  WorkingModel centred = model;
  centred.terms.erase(centred.terms.begin());
  centred.origin = sample.coordinates.zero;
  const double offset = model.terms[0].value - sample.coordinates.zero;
  if (model.varies(kLogScale)) {
    // Either the whole prior stretches about zero, or it is centred there.
    WorkingModel stretched = centred;
    if (Term* second = stretched.constant(kSecondMean)) second->value += offset;
    stretched.terms.push_back({kFirstMean, Basis::kOne, 0, offset});
    fit_working_model(sample, stretched, context);
    if (stretched.score() > model.score() - 1) model = stretched;
  }
  fit_working_model(sample, centred, context);
  if (centred.score() > model.score()) model = centred;
}

// Given s, x cannot be packed more tightly than s allows, unless s was computed
// from it. So a model that changes with s is tried with smaller errors, in
// every run of rows in order of s. Were the model true, a run from a given row
// would gain g with a chance below exp(-g). bench/computed.R checks the limits.
bool is_tight(const Observations& data, const Picks& picks,
              const SampledRows& few, const WorkingModel& model,
              Context& context) {
  constexpr double kSmaller = 0.5;
  constexpr double kLeastGain = 13;
  const auto of_s = [](const Term& term) { return term.of_s(); };
  // A moderated s may be too large for a run of rows, whatever x is.
  if (few.coordinates.df < kNormalDf ||
      std::none_of(model.terms.begin(), model.terms.end(), of_s))
    return false;
  SampledRows tighter(few.coordinates, data, picks);
  for (double& variance : tighter.errors.variance) variance *= square(kSmaller);
  std::vector<double> gains(few.size());
  for_rows(tighter, model, context,
           [&](Index i, const RowFit& fit) { gains[i] = fit.log_density; });
  for_rows(few, model, context,
           [&](Index i, const RowFit& fit) { gains[i] -= fit.log_density; });
  double run = 0;
  double best = 0;
  for (Index i = 0, first = 0; i < gains.size(); ++i) {
    run += few.weight[i] * gains[i];
    // Rows with one s are in order of x, so no run begins or ends among them.
    if (i + 1 < gains.size() &&
        few.log_s[i + 1] - few.log_s[first] <= few.coordinates.least_span)
      continue;
    best = std::max(best, run = std::max(run, 0.0));
    first = i + 1;
  }
  return best > kLeastGain;
}

bool depends(const WorkingModel& model) {
  return model.dependence_parameters() > 0;
}

// Sets the members' shares. The first is the plain prior. It always keeps a
// trace, because no other has components near the outliers that the sample left
// out.
void share_out(const std::vector<FittedVariant>& fitted, double used,
               DependentPrior& result) {
  std::vector<double> scores;
  scores.reserve(fitted.size());
  for (const FittedVariant& each : fitted) scores.push_back(each.score);
  std::vector<double> weights = model_shares(scores, kNegligibleVariant);
  weights[0] = std::max(weights[0], 1 / (used + 1000));
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  result.parameters = 0;
  for (Index k = 0; k < fitted.size(); ++k) {
    if (weights[k] == 0) continue;
    result.prior.members.emplace_back(fitted[k].member).share =
        weights[k] / total;
    result.parameters += weights[k] / total * fitted[k].parameters;
  }
}

// The prior that is the same for every row, fitted when it is first needed.
class PlainPrior {
 public:
  PlainPrior(const Points& points, const Assumptions& assumed, Context& context)
      : points_(points), assumed_(assumed), context_(context) {}

  const AveragedPrior& get() {
    if (!fitted_) fitted_ = fit_auto_prior(points_, assumed_, context_);
    return *fitted_;
  }

  DependentPrior unchanging() {
    DependentPrior result{Prior(get().components), {}, get().parameters, {}};
    result.prior.nonnegative = assumed_.constraint == Constraint::kNonnegative;
    return result;
  }

 private:
  const Points& points_;
  const Assumptions& assumed_;
  Context& context_;
  std::optional<AveragedPrior> fitted_;
};

DependentPrior fit_variants(const Observations& data, double used,
                            PlainPrior& plain, const Assumptions& assumed,
                            ByS asked, Context& context) {
  const bool covariates = !data.covariates.empty();
  const bool tries_s =
      asked != ByS::kNever && !data.rows.common_s() && used >= kLeastRowsForS;
  if (!tries_s && !covariates) return plain.unchanging();
  const RowPool pool = pool_of(data, used, context);
  const Coordinates coordinates(data, pool, used, assumed.errors.df,
                                assumed.constraint == Constraint::kNone,
                                context);
  const Picks picks = pool.sample(rows_to_search(data, kScreenRows));
  const SampledRows screened(coordinates, data, picks);
  if (screened.size() == 0) return plain.unchanging();
  // The kinds of model are compared on few rows. Only the best go on to more.
  std::optional<SampledRows> few, many;
  if (!pool.is_complete(rows_to_search(data, kSearchRows)))
    few.emplace(coordinates, data,
                pool.sample(rows_to_search(data, kSearchRows)));

  std::atomic<bool> by_s{tries_s && !coordinates.knots.empty()};
  const auto shows_s = [&](const SampledRows& rows, double least) {
    return may_depend_on_s(rows, plain.get().components,
                           least + misfit_allowance(rows), context);
  };
  const auto screen = [&] {
    if (by_s && (!covariates || assumed.errors.df < kNormalDf))
      by_s = (few && shows_s(*few, 2 * kLeastSign)) ||
             shows_s(screened, kLeastSign);
  };
  std::vector<WorkingModel> models;
  const auto search = [&] {
    if (!by_s && !covariates) return;
    if (!pool.is_complete(rows_to_search(data, kScreenRows)))
      many.emplace(coordinates, data, pool.sample(rows_to_fit(data)));
    models =
        search_models(few ? *few : screened,
                      single_part(many ? *many : screened, assumed.constraint),
                      assumed, by_s, context);
    // A working model's shape is rough, so a close second is tried too.
    const bool close =
        models.size() > 1 && !many && models[1].score() > models[0].score() - 4;
    models.resize(close ? 2 : 1);
    context.for_each(few && (by_s || covariates) ? models.size() : 0,
                     [&](Index k) {
                       fit_working_model(screened, models[k], context);
                       search_terms(screened, by_s, models[k], context);
                     });
  };
  // With no covariates, a second thread need not wait for the screen: its work
  // is either as it would have been, or is cut short and not used.
  if (covariates) {
    screen();
    search();
  } else {
    context.for_each(2, [&](Index k) { k == 0 ? screen() : search(); });
  }
  if (!by_s && !covariates) return plain.unchanging();
  const DependentPrior unchanging = plain.unchanging();
  const SampledRows& sample = many ? *many : screened;

  if (asked == ByS::kUnlessTight &&
      is_tight(data, picks, screened, models[0], context)) {
    DependentPrior without =
        fit_variants(data, used, plain, assumed, ByS::kNever, context);
    without.tight = true;
    return without;
  }

  DependentPrior result{
      empty_prior(coordinates, assumed.constraint), {}, 0, {}};
  std::vector<FittedVariant> fitted{
      {unchanging.prior.members[0], unchanging.parameters,
       log_likelihood_on(sample, unchanging.prior, context) -
           kPerParameter * unchanging.parameters}};
  std::vector<FittedVariant> refitted(models.size());
  context.for_each(models.size(), [&](Index k) {
    WorkingModel& model = models[k];
    if (many) fit_working_model(sample, model, context);
    // A few times as many rows show few terms that the screened ones did not.
    if (sample.size() > 3 * screened.size())
      search_terms(sample, by_s, model, context);
    if (!depends(model)) return;
    try_centring(sample, model, context);
    if (!data.covariates.columns.empty())
      fit_working_model(sample, model, context, kFinalTolerance);
    if (covariates && !pool.is_complete(rows_to_fit(data)))
      finish_on_all_rows(coordinates, data, model, context);
    refitted[k] = refit_shape(sample, model, assumed, context);
    refitted[k].score -=
        std::log(static_cast<double>(models.size())) +
        (covariates ? 0.0 : kOddsAgainstS + misfit_allowance(sample));
  });

  fitted.insert(fitted.end(), refitted.begin(), refitted.end());
  const Index best = refitted.back().score > refitted.front().score ? 1 : 0;
  if (covariates && depends(models[best]))
    result.coefficients =
        coefficients_of(sample, models[best], data.covariates, context);
  share_out(fitted, used, result);
  if (result.prior.plain()) {
    result.prior = unchanging.prior;
  } else {
    result.average =
        average_prior(sample, result.prior, assumed.constraint, context);
  }
  return result;
}

}  // namespace

DependentPrior fit_dependence(const Observations& data, double used,
                              const Points& points, const Assumptions& assumed,
                              ByS by_s, Context& context) {
  PlainPrior plain(points, assumed, context);
  // A location that moves with s would learn a shared bias again, but
  // covariates may move it.
  Assumptions of_variants = assumed;
  if (assumed.constraint == Constraint::kCentred)
    of_variants.constraint =
        data.covariates.empty() ? Constraint::kSymmetric : Constraint::kNone;
  return fit_variants(data, used, plain, of_variants, by_s, context);
}

DependentPrior fit_regression(const Observations& data, double used, double df,
                              Context& context) {
  const RowPool pool = pool_of(data, used, context);
  const Coordinates coordinates(data, pool, used, df, true, context);
  const SampledRows sample(coordinates, data, pool.sample(rows_to_fit(data)));
  WorkingModel model = single_part(sample, Constraint::kNone);
  fit_working_model(sample, model, context, kFinalTolerance);
  if (!pool.is_complete(rows_to_fit(data)))
    finish_on_all_rows(coordinates, data, model, context);
  DependentPrior result{
      empty_prior(coordinates, Constraint::kNone),
      {},
      model.dependence_parameters() + 1,
      coefficients_of(sample, model, data.covariates, context)};
  result.prior.knots.clear();
  result.prior.members = {variant_without_shape(sample, model, context)};
  result.prior.members[0].groups.push_back({{{0, 0, 0, 1}}, true, {}});
  return result;
}

}  // namespace ebkernel
