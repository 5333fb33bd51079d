#include "prior/dependence.h"

#include <numeric>
#include <optional>

#include "prior/pilot_starts.h"
#include "prior/score_scan.h"
#include "prior/term_search.h"
#include "prior/variants.h"

namespace ebkernel {
namespace {

// The terms are chosen on one sample, and fitted on a larger one. Random
// effects need every row.
constexpr Index kSearchRows = 1 << 13;
constexpr Index kScreenRows = 1 << 14;
constexpr Index kFitRows = 1 << 17;
// Below this many rows nothing can be learnt about s.
constexpr double kLeastRowsForS = 20;

// In log weight: the odds against any dependence on s, which nobody asked for,
// and how far below the best a variant is left out.
constexpr double kOddsAgainstS = 2.5;
constexpr double kNegligible = 2.5;
// The score test's least gain for a search to be made.
constexpr double kLeastSign = 2.5;

// An estimated s is moderated by a model that is never quite right, and its
// misfit looks like dependence on s. This much log likelihood is put down to
// it.
double misfit_allowance(const Cases& cases) {
  return 0.08 * std::accumulate(cases.weight.begin(), cases.weight.end(), 0.0) /
         cases.frame.df;
}

Index rows_to_fit(const Targets& data) {
  return data.covariates.factors.empty() ? kFitRows : data.rows.size;
}

Index rows_to_search(const Targets& data) {
  Index rows = kSearchRows;
  for (const Factor& factor : data.covariates.factors)
    rows = std::max(rows, 4 * factor.levels);
  return rows;
}

// One or two parts, with or without a spike, each with its own terms; the best
// first.
std::vector<Pilot> search_pilots(const Cases& cases, const Pilot& single,
                                 Constraint constraint, bool by_s,
                                 Context& context) {
  std::vector<Pilot> pilots{single};
  if (has_rows_at_zero(cases)) pilots.push_back(with_spike(cases, single));
  context.for_each(pilots.size(),
                   [&](Index k) { fit_pilot(cases, pilots[k], context); });
  const Index simple = pilots.size();
  if (cases.size() >= 50 && cases.columns.size() <= kMostSearchedColumns)
    pilots.resize(2 * simple);
  context.for_each(pilots.size() - simple, [&](Index k) {
    for (const bool by_place : {false, true}) {
      if (by_place && constraint == Constraint::kSymmetric) continue;
      Pilot trial = with_second_part(pilots[k], constraint, by_place);
      fit_pilot(cases, trial, context);
      if (!by_place || trial.score() > pilots[simple + k].score())
        pilots[simple + k] = trial;
    }
  });
  context.for_each(pilots.size(), [&](Index k) {
    search_terms(cases, by_s, pilots[pilots.size() - 1 - k], context);
  });
  std::stable_sort(
      pilots.begin(), pilots.end(),
      [](const Pilot& a, const Pilot& b) { return a.score() > b.score(); });
  return pilots;
}

// A constant location that may as well be zero is put there, so that the scale
// stretches the prior about its spike.
void try_centring(const Cases& cases, Pilot& pilot, Context& context) {
  if (!pilot.located() || pilot.varies(kLocation)) return;
  Pilot centred = pilot;
  centred.terms.erase(centred.terms.begin());
  centred.origin = cases.frame.zero;
  const double offset = pilot.terms[0].value - cases.frame.zero;
  if (pilot.varies(kLogScale)) {
    // Either the whole prior stretches about zero, or it is centred there.
    Pilot stretched = centred;
    if (Term* second = stretched.constant(kSecondMean)) second->value += offset;
    stretched.terms.push_back({kFirstMean, Basis::kOne, 0, offset});
    fit_pilot(cases, stretched, context);
    if (stretched.score() > pilot.score() - 1) pilot = stretched;
  }
  fit_pilot(cases, centred, context);
  if (centred.score() > pilot.score()) pilot = centred;
}

bool depends(const Pilot& pilot) { return pilot.dependence_parameters() > 0; }

// Sets the variants' shares. The first is the plain prior, which always keeps a
// trace: it alone has components for the rows that were no cases.
void share_out(const std::vector<FittedVariant>& fitted, double used,
               DependentPrior& result) {
  double best = -kInf;
  for (const FittedVariant& each : fitted) best = std::max(best, each.score);
  std::vector<double> weights;
  double total = 0;
  for (const FittedVariant& each : fitted) {
    const double least = weights.empty() ? 1 / (used + 1000) : 0.0;
    total += weights.emplace_back(
        std::fmax(std::exp(each.score - best) - std::exp(-kNegligible), least));
  }
  result.parameters = 0;
  for (Index k = 0; k < fitted.size(); ++k) {
    if (weights[k] == 0) continue;
    result.prior.variants.emplace_back(fitted[k].variant).share =
        weights[k] / total;
    result.parameters += weights[k] / total * fitted[k].parameters;
  }
}

}  // namespace

DependentPrior fit_dependence(const Targets& data, double used,
                              const AveragedPrior& plain,
                              const Assumptions& assumed, bool by_s,
                              Context& context) {
  DependentPrior unchanging{Prior(plain.components), {}, plain.parameters, {}};
  unchanging.prior.nonnegative = assumed.constraint == Constraint::kNonnegative;
  const bool covariates = !data.covariates.empty();
  by_s = by_s && !data.rows.common_s() && used >= kLeastRowsForS;
  if (!by_s && !covariates) return unchanging;
  const Frame frame(data, used, assumed.errors.df,
                    assumed.constraint == Constraint::kNone, context);
  by_s = by_s && !frame.knots.empty();
  if (by_s && (!covariates || assumed.errors.df < kNormalDf)) {
    const Cases screened(frame, data, kScreenRows, context);
    by_s = may_depend_on_s(screened, plain.components,
                           kLeastSign + misfit_allowance(screened));
  }
  if (!by_s && !covariates) return unchanging;

  const Cases few(frame, data, rows_to_search(data), context);
  std::optional<Cases> more;
  if (!few.complete) more.emplace(frame, data, rows_to_fit(data), context);
  const Cases& cases = more ? *more : few;
  if (few.size() == 0) return unchanging;
  std::vector<Pilot> pilots =
      search_pilots(few, single_pilot(cases, assumed.constraint),
                    assumed.constraint, by_s, context);
  // A pilot's shape is rough, so a close second is tried too.
  pilots.resize(pilots.size() > 1 && !more &&
                        pilots[1].score() > pilots[0].score() - 4
                    ? 2
                    : 1);

  DependentPrior result{empty_prior(frame, assumed.constraint), {}, 0, {}};
  std::vector<FittedVariant> fitted{
      {unchanging.prior.variants[0], plain.parameters,
       log_likelihood_on(cases, unchanging.prior, context) -
           kPerParameter * plain.parameters}};
  double best = -kInf;
  for (Pilot& pilot : pilots) {
    if (more) {
      fit_pilot(cases, pilot, context);
      search_terms(cases, by_s, pilot, context);
    }
    if (!depends(pilot)) continue;
    try_centring(cases, pilot, context);
    if (covariates && !cases.complete)
      finish_pilot(frame, data, pilot, context);
    fitted.push_back(fit_variant(cases, pilot, assumed, context));
    if (!covariates)
      fitted.back().score -= kOddsAgainstS + misfit_allowance(cases);
    fitted.back().score -= std::log(static_cast<double>(pilots.size()));
    if (covariates && fitted.back().score >= best) {
      best = fitted.back().score;
      result.coefficients =
          coefficients_of(cases, pilot, data.covariates, context);
    }
  }
  share_out(fitted, used, result);
  if (result.prior.plain()) {
    result.prior = unchanging.prior;
  } else {
    result.average = average_prior(cases, result.prior, assumed.constraint);
  }
  return result;
}

DependentPrior fit_regression(const Targets& data, double used, double df,
                              Context& context) {
  const Frame frame(data, used, df, true, context);
  const Cases cases(frame, data, rows_to_fit(data), context);
  Pilot pilot = single_pilot(cases, Constraint::kNone);
  fit_pilot(cases, pilot, context);
  if (!cases.complete) finish_pilot(frame, data, pilot, context);
  DependentPrior result{
      empty_prior(frame, Constraint::kNone),
      {},
      pilot.dependence_parameters() + 1,
      coefficients_of(cases, pilot, data.covariates, context)};
  result.prior.knots.clear();
  result.prior.variants = {variant_frame(cases, pilot, context)};
  result.prior.variants[0].groups.push_back({{{0, 0, 0, 1}}, true, {}});
  return result;
}

}  // namespace ebkernel
