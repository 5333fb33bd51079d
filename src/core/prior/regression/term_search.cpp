#include "prior/regression/term_search.h"

#include "prior/regression/score_scan.h"

namespace ebkernel {
namespace {

// With more columns than this, they may move the location alone.
constexpr Index kMostSearchedColumns = 24;
// Fewer rows than this cannot show a second part.
constexpr Index kLeastRowsForTwo = 50;
// A search ends after this many terms, which is more than any design in bench/
// needs.
constexpr int kMostRounds = 12;
// Steps in s stand for a few laboratories or platforms.
constexpr Index kMostCuts = 3;
// The score test of a random effect leaves out about this much of its cost.
constexpr double kCostOfLevels = 2;

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Proposal {
  Model model;
  double promise;  // the expected rise in its score
};

// Fits a proposal that has any promise, and takes it if it beats the model.
bool accepts(const SampledRows& sample, Proposal& proposal, Model& model,
             Context& context) {
  if (proposal.promise == 0) return false;
  fit_working_model(sample, proposal.model, context);
  if (!(proposal.model.score() > model.score())) return false;
  model = proposal.model;
  return true;
}

// Adds the term that the scores at `from` find most promising, if the model
// then does better.
bool add_term(const SampledRows& sample, bool by_s, const Model& from,
              Model& model, Context& context) {
  Proposal best{{}, 0};
  const auto offer = [&](const Model& larger, double gain) {
    const double promise =
        gain - (larger.varying_penalty() - from.varying_penalty());
    if (promise > best.promise) best = {larger, promise};
  };
  const ScoreScan scan(sample, from, context);
  const auto offer_terms = [&](const std::vector<Term>& terms) {
    const arma::vec gains = scan.gains(terms);
    Model larger = from;
    for (Index k = 0; k < terms.size(); ++k) {
      larger.add_term(terms[k]);
      offer(larger, gains[k]);
    }
  };
  const std::vector<double> cuts = from.cuts();
  for (Index a = 0; a < from.fixed.size(); ++a) {
    context.poll();
    if (a != kLogScale && !((a == kLocation || is_odds(a)) && from.is_free(a)))
      continue;
    std::vector<Term> smooths;
    for (Index degree = 0; degree < kMostDegree && by_s; ++degree) {
      if (from.find(a, Basis::kSmooth, degree) == Model::kNone)
        smooths.push_back({a, Basis::kSmooth, degree});
    }
    if (!smooths.empty()) offer_terms(smooths);
    for (const double cut : cuts) offer_terms({{a, Basis::kStep, 0, 0, cut}});
    if (by_s && cuts.size() < kMostCuts) {
      Term step{a, Basis::kStep};
      const double gain = scan.place_step(step, cuts);
      Model larger = from;
      larger.add_term(step);
      offer(larger, gain);
    }
    if (a == kLocation) continue;
    for (Index j = 0; j < sample.columns.size() &&
                      sample.columns.size() <= kMostSearchedColumns;
         ++j)
      offer_terms({{a, Basis::kColumn, j}});
    for (Index f = 0; f < sample.factors.size(); ++f) {
      const auto same = [&](const RandomTerm& term) {
        return term.predictor == a && term.factor == f;
      };
      if (std::any_of(from.random.begin(), from.random.end(), same)) continue;
      Model larger = from;
      larger.random.push_back(
          {a, f, std::vector<double>(sample.factors[f].levels + 1)});
      offer(larger, scan.gain_of_levels(a, sample.factors[f]) - kCostOfLevels);
    }
  }
  return accepts(sample, best, model, context);
}

// Wald tests choose the term to try without. The covariates stay in the
// location, where the user asked for them.
bool drop_term(const SampledRows& sample, Model& model, Context& context) {
  const arma::mat covariance = Cholesky(model.information, 1e-12).inverse();
  Proposal best{{}, 0};
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (term.basis == Basis::kOne ||
        (term.basis == Basis::kColumn && term.predictor == kLocation) ||
        (term.basis == Basis::kSmooth &&
         model.find(term.predictor, term.basis, term.index + 1) !=
             Model::kNone))
      continue;
    Model smaller = model;
    smaller.terms.erase(smaller.terms.begin() + static_cast<std::ptrdiff_t>(p));
    const double loss =
        covariance(p, p) > 0 ? square(term.value) / covariance(p, p) / 2 : 0.0;
    const double promise =
        model.varying_penalty() - smaller.varying_penalty() - loss;
    if (promise > best.promise) best = {smaller, promise};
  }
  return accepts(sample, best, model, context);
}

// One round: adds a term, and drops those that it makes idle. A single part
// whose sd has fallen to zero shows no sign that its scale changes, though it
// may be wide in some rows. So the search is also made with that part widened.
bool improve_terms(const SampledRows& sample, bool by_s, Model& model,
                   Context& context) {
  if (!add_term(sample, by_s, model, model, context)) {
    if (second_part(model) != Model::kNone || model.varies(kLogScale) ||
        std::fabs(model.constant(sd_of(0))) > kLeastSd)
      return false;
    Model widened = model;
    widened.constant(sd_of(0)) = kLeastSd;
    if (!add_term(sample, by_s, widened, model, context)) return false;
  }
  while (drop_term(sample, model, context)) context.poll();
  return true;
}

bool by_score(const Model& a, const Model& b) { return a.score() < b.score(); }

}  // namespace

Model race_models(const SampledRows& sample, const Model& single,
                  const Assumptions& assumed, bool by_s, Context& context) {
  std::vector<Model> models{single};
  if (assumed.zero_matters && has_rows_at_zero(sample))
    models.push_back(with_spike(sample, single));
  const Index simple = models.size();
  const bool two = sample.size() >= kLeastRowsForTwo &&
                   sample.columns.size() <= kMostSearchedColumns;
  models.resize(two ? 2 * simple : simple);
  const bool symmetric = assumed.constraint == Constraint::kSymmetric;
  context.for_each(simple, [&](Index k) {
    fit_working_model(sample, models[k], context);
    if (two) models[simple + k] = with_second_part(models[k], symmetric);
  });
  // The largest go first, so that the threads end together.
  context.for_each(models.size(), [&](Index k) {
    search_terms(sample, by_s, models[models.size() - 1 - k], context);
  });
  return *std::max_element(models.begin(), models.end(), by_score);
}

void search_terms(const SampledRows& sample, bool by_s, Model& model,
                  Context& context) {
  fit_working_model(sample, model, context);
  int round = 0;
  while (round < kMostRounds && improve_terms(sample, by_s, model, context))
    ++round;
}

}  // namespace ebkernel
