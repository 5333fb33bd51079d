#include "prior/regression/term_search.h"

#include "prior/regression/score_scan.h"

namespace ebkernel {
namespace {

// With more columns than this, they may move the location alone.
constexpr Index kMostSearchedColumns = 24;
// Fewer rows than this cannot show a second component.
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
  double promise = 0;  // the expected rise in its score
};

// Fits a proposal that has any promise, and takes it if it beats the model.
bool accepts(const SampledRows& sample, Proposal proposal, Model& model,
             Context& context) {
  if (proposal.promise == 0) return false;

  fit_working_model(sample, proposal.model, context);
  if (!(proposal.model.score() > model.score())) return false;

  model = proposal.model;
  return true;
}

// Finds the most promising addition to a model, by score tests.
class Additions {
 public:
  Additions(const SampledRows& sample, const Model& model, Context& context)
      : sample_(sample),
        model_(model),
        scan_(sample, model, context),
        cuts_(model.cuts()) {}

  const Proposal& best() const { return best_; }

  void offer_polynomials(Index predictor) {
    std::vector<Term> terms;
    for (Index degree = 0; degree < kMostDegree; ++degree) {
      if (model_.find(predictor, Basis::kSmooth, degree) == Model::kNone) {
        terms.push_back({predictor, Basis::kSmooth, degree});
      }
    }
    if (!terms.empty()) offer_in_turn(terms);
  }

  void offer_known_steps(Index predictor) {
    for (const double cut : cuts_) {
      offer_in_turn({{predictor, Basis::kStep, 0, 0, cut}});
    }
  }

  void offer_new_step(Index predictor) {
    if (cuts_.size() >= kMostCuts) return;

    Term step{predictor, Basis::kStep};
    const double gain = scan_.place_step(step, cuts_);
    Model larger = model_;
    larger.add_term(step);
    offer(larger, gain);
  }

  void offer_columns(Index predictor) {
    if (sample_.columns.size() > kMostSearchedColumns) return;

    for (Index j = 0; j < sample_.columns.size(); ++j) {
      offer_in_turn({{predictor, Basis::kColumn, j}});
    }
  }

  void offer_factors(Index predictor) {
    for (Index f = 0; f < sample_.factors.size(); ++f) {
      const auto same = [&](const RandomTerm& term) {
        return term.predictor == predictor && term.factor == f;
      };
      if (std::any_of(model_.random.begin(), model_.random.end(), same)) {
        continue;
      }

      // A shared control's error would pass for an effect on the scale or odds.
      const Factor& factor = sample_.factors[f];
      if (factor.shared_s) continue;

      Model larger = model_;
      larger.random.push_back(
          {predictor, f, std::vector<double>(factor.levels + 1)});
      offer(larger, scan_.gain_of_levels(predictor, factor) - kCostOfLevels);
    }
  }

 private:
  void offer(const Model& larger, double gain) {
    const double promise =
        gain - (larger.varying_penalty() - model_.varying_penalty());
    if (promise > best_.promise) best_ = {larger, promise};
  }

  // Offers the first term, the first two, and so on.
  void offer_in_turn(const std::vector<Term>& terms) {
    const arma::vec gains = scan_.gains(terms);
    Model larger = model_;
    for (Index k = 0; k < terms.size(); ++k) {
      larger.add_term(terms[k]);
      offer(larger, gains[k]);
    }
  }

  const SampledRows& sample_;
  const Model& model_;
  ScoreScan scan_;
  std::vector<double> cuts_;
  Proposal best_;
};

// The scale may always vary. The location and the odds may if they are fitted.
bool may_vary(const Model& model, Index predictor) {
  if (predictor == kLogScale) return true;
  return (predictor == kLocation || is_odds(predictor)) &&
         model.is_free(predictor);
}

// Adds the term that the scores at `from` find most promising, if the model
// then does better.
bool add_term(const SampledRows& sample, bool by_s, const Model& from,
              Model& model, Context& context) {
  Additions additions(sample, from, context);
  for (Index predictor = 0; predictor < from.fixed.size(); ++predictor) {
    context.poll();
    if (!may_vary(from, predictor)) continue;

    if (by_s) additions.offer_polynomials(predictor);
    additions.offer_known_steps(predictor);
    if (by_s) additions.offer_new_step(predictor);

    // The location has every covariate from the start.
    if (predictor == kLocation) continue;
    additions.offer_columns(predictor);
    additions.offer_factors(predictor);
  }
  return accepts(sample, additions.best(), model, context);
}

// The covariates stay in the location, where the user asked for them. Of a
// polynomial, only the highest degree may go.
bool may_drop(const Model& model, const Term& term) {
  if (term.basis == Basis::kColumn) return term.predictor != kLocation;
  if (term.basis == Basis::kSmooth) {
    return model.find(term.predictor, term.basis, term.index + 1) ==
           Model::kNone;
  }
  return term.basis == Basis::kStep;
}

// Wald tests choose the term to try without.
bool drop_term(const SampledRows& sample, Model& model, Context& context) {
  const arma::mat covariance = model.covariance();

  Proposal best;
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (!may_drop(model, term)) continue;

    Model smaller = model;
    smaller.terms.erase(smaller.terms.begin() + static_cast<std::ptrdiff_t>(p));
    const double variance = covariance(p, p);
    const double loss = variance > 0 ? square(term.value) / variance / 2 : 0.0;
    const double promise =
        model.varying_penalty() - smaller.varying_penalty() - loss;
    if (promise > best.promise) best = {smaller, promise};
  }
  return accepts(sample, best, model, context);
}

// A single component whose sd has fallen to zero shows no sign that its scale
// changes, though it may be wide in some rows. So the search is also made with
// that component widened.
bool add_term_if_widened(const SampledRows& sample, bool by_s, Model& model,
                         Context& context) {
  const bool collapsed = second_component(model) == Model::kNone &&
                         !model.varies(kLogScale) &&
                         std::fabs(model.constant(sd_of(0))) <= kLeastSd;
  if (!collapsed) return false;

  Model widened = model;
  widened.constant(sd_of(0)) = kLeastSd;
  return add_term(sample, by_s, widened, model, context);
}

bool by_score(const Model& a, const Model& b) { return a.score() < b.score(); }

}  // namespace

Model best_working_model(const SampledRows& sample, const Model& single,
                         const Assumptions& assumed, bool by_s,
                         Context& context) {
  std::vector<Model> models{single};
  if (assumed.zero_matters && has_rows_at_zero(sample)) {
    models.push_back(with_spike(sample, single));
  }

  // Each of those, once fitted, starts a model with a second component.
  const Index simple = models.size();
  const bool two = sample.size() >= kLeastRowsForTwo &&
                   sample.columns.size() <= kMostSearchedColumns;
  const bool symmetric = assumed.constraint == Constraint::kSymmetric;
  if (two) models.resize(2 * simple);
  context.for_each(simple, [&](Index k) {
    fit_working_model(sample, models[k], context);
    if (two) models[simple + k] = with_second_component(models[k], symmetric);
  });

  // The largest go first, so that the threads finish together.
  context.for_each(models.size(), [&](Index k) {
    search_terms(sample, by_s, models[models.size() - 1 - k], context);
  });
  return *std::max_element(models.begin(), models.end(), by_score);
}

void search_terms(const SampledRows& sample, bool by_s, Model& model,
                  Context& context) {
  fit_working_model(sample, model, context);

  for (int round = 0; round < kMostRounds; ++round) {
    const bool added = add_term(sample, by_s, model, model, context) ||
                       add_term_if_widened(sample, by_s, model, context);
    if (!added) return;

    // The new term may make others needless.
    while (drop_term(sample, model, context)) context.poll();
  }
}

}  // namespace ebkernel
