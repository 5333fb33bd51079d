#include "prior/regression/term_search.h"

#include "prior/regression/row_fits.h"
#include "prior/regression/score_scan.h"

namespace ebkernel {
namespace {

// Steps in s stand for a few laboratories or platforms.
constexpr Index kMostCuts = 3;
// A part that is narrower than this shows no sign of a changing scale.
constexpr double kNarrowSd = 0.5;  // in units of the median s

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Proposal {
  WorkingModel model;
  double promise;  // the expected rise in its score
};

bool has_term(const WorkingModel& model, Index predictor, Basis basis,
              Index index) {
  return std::any_of(model.terms.begin(), model.terms.end(),
                     [&](const Term& term) {
                       return term.predictor == predictor &&
                              term.basis == basis && term.index == index;
                     });
}

// Keeps the most promising proposal of each kind: smooth, step, covariate.
class Proposals {
 public:
  Proposals(const SampledRows& sample, const WorkingModel& model, bool by_s,
            Context& context)
      : sample_(sample), model_(model) {
    arma::mat fitted(model.terms.size(), sample.size());
    arma::mat scores(sample.size(), kVaryingPredictors);
    for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
      double* out = fitted.colptr(i);
      for (const Term& term : model.terms)
        *out++ = model.feature(term, sample, i) * fit.score[term.predictor];
      for (Index c = 0; c < kVaryingPredictors; ++c)
        scores.at(i, c) = fit.score[c];
    });
    const ScoreScan scan(sample, std::move(fitted));
    for (const Predictor predictor :
         {kLocation, kLogScale, kSpikeShare, kSecondShare}) {
      context.poll();
      if (!model.uses(predictor)) continue;
      if (by_s) offer_s(scan, predictor, scores.col(predictor));
      offer_covariates(scan, predictor, scores.col(predictor));
    }
    std::sort(best.begin(), best.end(),
              [](const Proposal& a, const Proposal& b) {
                return a.promise > b.promise;
              });
  }

  std::vector<Proposal> best = std::vector<Proposal>(3, {{}, 0});

 private:
  void offer(Index kind, const WorkingModel& larger, double gain) {
    const double promise =
        gain - (larger.dependence_cost() - model_.dependence_cost());
    if (promise > best[kind].promise) best[kind] = {larger, promise};
  }

  WorkingModel with(Predictor predictor, Basis basis, Index index) const {
    WorkingModel larger = model_;
    larger.terms.push_back({predictor, basis, index, 0});
    return larger;
  }

  void offer_s(const ScoreScan& scan, Predictor predictor,
               const arma::vec& score) {
    Index degree = 0;
    while (has_term(model_, predictor, Basis::kSmooth, degree)) ++degree;
    WorkingModel larger = model_;
    if (degree < kMostDegree) {
      for (const double gain : scan.smooth(score, degree)) {
        larger.terms.push_back({predictor, Basis::kSmooth, degree++, 0});
        offer(0, larger, gain);
      }
    }
    for (Index k = 0; k < model_.cuts.size(); ++k) {
      if (has_term(model_, predictor, Basis::kStep, k)) continue;
      larger = with(predictor, Basis::kStep, k);
      offer(1, larger, scan.single(score, [&](Index i) {
        return larger.feature(larger.terms.back(), sample_, i);
      }));
    }
    if (model_.cuts.size() == kMostCuts) return;
    const ScoreScan::Step step = scan.best_step(score, model_.cuts);
    larger = with(predictor, Basis::kStep, model_.cuts.size());
    larger.cuts.push_back(step.cut);
    offer(1, larger, step.gain);
  }

  void offer_covariates(const ScoreScan& scan, Predictor predictor,
                        const arma::vec& score) {
    if (predictor == kLocation) return;
    for (Index j = 0; j < sample_.columns.size() &&
                      sample_.columns.size() <= kMostSearchedColumns;
         ++j) {
      if (has_term(model_, predictor, Basis::kColumn, j)) continue;
      offer(2, with(predictor, Basis::kColumn, j),
            scan.single(score, [&](Index i) { return sample_.columns[j][i]; }));
    }
    for (Index f = 0; f < sample_.covariates.factors.size(); ++f) {
      if (std::any_of(model_.random.begin(), model_.random.end(),
                      [&](const RandomTerm& term) {
                        return term.predictor == predictor && term.factor == f;
                      }))
        continue;
      // Scores agree within levels if the levels differ.
      const Factor& factor = sample_.covariates.factors[f];
      arma::vec sums(factor.levels + 1, arma::fill::zeros);
      arma::vec squares = sums;
      for (Index i = 0; i < sample_.size(); ++i) {
        sums[factor.level_of(i)] += score[i];
        squares[factor.level_of(i)] += square(score[i]);
      }
      const double agreement = arma::dot(sums, sums) - arma::accu(squares);
      const double variance =
          2 * (arma::dot(squares, squares) -
               arma::accu(arma::square(arma::square(score))));
      if (!(agreement > 0 && variance > 0)) continue;
      WorkingModel larger = model_;
      larger.random.push_back(
          {predictor, f, std::vector<double>(factor.levels + 1), {}});
      offer(2, larger, square(agreement) / variance / 2 - 2);
    }
  }

  const SampledRows& sample_;
  const WorkingModel& model_;
};

// Moves each cut to where the likelihood is highest; false if none moved.
bool move_cuts(const SampledRows& sample, WorkingModel& model,
               Context& context) {
  bool moved = false;
  for (Index k = 0; k < model.cuts.size(); ++k) {
    WorkingModel below = model;
    WorkingModel above = model;
    below.cuts[k] = kInf;
    above.cuts[k] = -kInf;
    std::vector<double> gains(sample.size());
    for_rows(sample, below, context, [&](Index i, const RowFit& fit) {
      gains[i] = sample.weight[i] * fit.log_density;
    });
    for_rows(sample, above, context, [&](Index i, const RowFit& fit) {
      gains[i] -= sample.weight[i] * fit.log_density;
    });
    double sum = 0;
    double present = 0;
    ScoreScan::Step best{model.cuts[k], -kInf};
    for (Index i = 0; i + 1 < sample.size(); ++i) {
      sum += gains[i];
      if (sample.log_s[i] <= model.cuts[k]) present = sum;
      const double cut = sample.cut_after(i, below.cuts);
      if (sum > best.gain && !std::isnan(cut)) best = {cut, sum};
    }
    if (!(best.gain > present + 0.01)) continue;
    model.cuts[k] = best.cut;
    moved = true;
  }
  return moved;
}

void refit(const SampledRows& sample, WorkingModel& model, Context& context) {
  fit_working_model(sample, model, context);
  for (int round = 0; round < 3 && move_cuts(sample, model, context); ++round)
    fit_working_model(sample, model, context);
}

// The proposals are made at `from`, and must beat the working model.
bool add_term(const SampledRows& sample, bool by_s, const WorkingModel& from,
              WorkingModel& model, Context& context) {
  std::vector<Proposal> proposals = Proposals(sample, from, by_s, context).best;
  bool added = false;
  for (Index k = 0; k < 2 && proposals[k].promise > proposals[0].promise / 2;
       ++k) {
    refit(sample, proposals[k].model, context);
    if (!(proposals[k].model.score() > model.score())) continue;
    model = proposals[k].model;
    added = true;
  }
  return added;
}

// A part whose sd has fallen to zero shows no sign that its scale changes,
// though it may be wide in some rows. So the search is also made with the part
// widened.
bool add_any_term(const SampledRows& sample, bool by_s, WorkingModel& model,
                  Context& context) {
  if (add_term(sample, by_s, model, model, context)) return true;
  WorkingModel widened = model;
  Term* sd = widened.constant(kFirstSd);
  if (model.second || model.varies(kLogScale) ||
      std::fabs(sd->value) > kNarrowSd)
    return false;
  sd->value = kNarrowSd;
  return add_term(sample, by_s, widened, model, context);
}

// The working model without one term, and without a cut that only it used.
WorkingModel without(WorkingModel model, Index p) {
  const Term gone = model.terms[p];
  model.terms.erase(model.terms.begin() + static_cast<std::ptrdiff_t>(p));
  const auto shares_cut = [&](const Term& term) {
    return term.basis == Basis::kStep && term.index == gone.index;
  };
  if (gone.basis != Basis::kStep ||
      std::any_of(model.terms.begin(), model.terms.end(), shares_cut))
    return model;
  model.cuts.erase(model.cuts.begin() +
                   static_cast<std::ptrdiff_t>(gone.index));
  for (Term& term : model.terms) {
    if (term.basis == Basis::kStep && term.index > gone.index) --term.index;
  }
  return model;
}

// Wald tests choose the term to try without. The covariates stay in the
// location, where the user asked for them.
bool drop_term(const SampledRows& sample, WorkingModel& model,
               Context& context) {
  const arma::mat covariance = Cholesky(model.information, 1e-12).inverse();
  Proposal best{{}, 0};
  for (Index p = 0; p < model.terms.size(); ++p) {
    const Term& term = model.terms[p];
    if (term.basis == Basis::kOne ||
        (term.basis == Basis::kColumn && term.predictor == kLocation) ||
        (term.basis == Basis::kSmooth &&
         has_term(model, term.predictor, term.basis, term.index + 1))) {
      continue;
    }
    const WorkingModel smaller = without(model, p);
    const double loss =
        covariance(p, p) > 0 ? square(term.value) / covariance(p, p) / 2 : 0.0;
    const double promise =
        model.dependence_cost() - smaller.dependence_cost() - loss;
    if (promise > best.promise) best = {smaller, promise};
  }
  if (best.promise == 0) return false;
  fit_working_model(sample, best.model, context);
  if (!(best.model.score() > model.score())) return false;
  model = best.model;
  return true;
}

}  // namespace

bool improve_terms(const SampledRows& sample, bool by_s, WorkingModel& model,
                   Context& context) {
  if (!add_any_term(sample, by_s, model, context)) return false;
  while (drop_term(sample, model, context)) context.poll();
  return true;
}

void search_terms(const SampledRows& sample, bool by_s, WorkingModel& model,
                  Context& context) {
  if (move_cuts(sample, model, context)) refit(sample, model, context);
  int round = 0;
  while (round < kMostRounds && improve_terms(sample, by_s, model, context))
    ++round;
}

}  // namespace ebkernel
