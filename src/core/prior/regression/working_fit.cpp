#include "prior/regression/working_fit.h"

#include <utility>

namespace ebkernel {
namespace {

// The fitted location's own error matters with fewer rows for each term.
constexpr Index kRowsPerTerm = 100;

// The variance between levels that maximises their marginal likelihood, by
// MacKay's iteration. `totals` holds each level's information times its own
// estimate.
double level_variance(const arma::vec& totals, const arma::vec& information) {
  const auto levels = static_cast<double>(arma::accu(information > 0));
  const double noise = levels / (arma::accu(information) + kTiny);

  // No variance is known to be less than half of its own standard error.
  const double least = 0.5 * noise / std::sqrt(levels);
  double variance =
      std::max(noise * noise * arma::dot(totals, totals) / levels, least);
  for (int round = 0; round < 100; ++round) {
    const arma::vec shrunk = 1 / (information + 1 / variance);
    const double next = std::max(arma::accu(arma::square(shrunk % totals)) /
                                     arma::dot(shrunk, information),
                                 least);
    if (!(std::fabs(next / std::exchange(variance, next) - 1) > 1e-5)) break;
  }
  return variance < 1e100 ? variance : 1.0;
}

void update_random(const SampledRows& sample, const Model& model,
                   RandomTerm& term, Context& context) {
  const WorkingScores working(sample, model, term.predictor, context);
  const Factor& factor = sample.factors[term.factor];
  arma::vec score(factor.levels + 1, arma::fill::zeros);
  arma::vec information = score;

  for (Index i = 0; i < sample.size(); ++i) {
    score[factor.level_of(i)] += working.score[i];
    information[factor.level_of(i)] += working.information[i];
  }

  score[factor.levels] = information[factor.levels] = 0;
  const arma::vec before(term.effects);
  arma::vec totals = score + information % before;

  // Rows that share a control know less about their level than they seem to.
  for (Index k = 0; k < factor.levels && factor.shared_s; ++k) {
    const double shared = square(factor.shared_s[k] / sample.coordinates.unit);
    const double design_effect = 1 + information[k] * shared;
    totals[k] /= design_effect;
    information[k] /= design_effect;
  }

  term.variance = level_variance(totals, information);
  if (term.predictor != kLocation) {
    term.variance = std::min(term.variance, 1 / kRidge);
  }
  const arma::vec variances = 1 / (information + 1 / term.variance);
  arma::vec effects = variances % totals;
  if (term.predictor != kLocation) {
    effects = before + arma::clamp(effects - before, -1, 1);
  }
  term.effects = arma::conv_to<std::vector<double>>::from(effects);
  term.variances = arma::conv_to<std::vector<double>>::from(variances);
  term.parameters = arma::dot(variances, information);
  term.cost = (arma::dot(effects, effects) / term.variance +
               arma::accu(arma::log1p(term.variance * information))) /
              2;
}

// The features of the location's terms in one row.
void read_location(const SampledRows& sample, const Model& model, Index i,
                   std::vector<double>& row) {
  row.clear();
  for (const Term& term : model.terms) {
    if (term.predictor == kLocation) row.push_back(sample.feature(term, i));
  }
}

Index location_terms(const Model& model) {
  return static_cast<Index>(std::count_if(
      model.terms.begin(), model.terms.end(),
      [](const Term& term) { return term.predictor == kLocation; }));
}

// As location_covariance(), if the rows' errors were independent.
arma::mat independent_covariance(const SampledRows& sample, const Model& model,
                                 bool marginal, Context& context) {
  const Index size = location_terms(model);
  if (model.on_all_rows) {
    const arma::mat among_terms =
        model.information.submat(0, 0, size - 1, size - 1);
    return Cholesky(among_terms, 1e-11).inverse();
  }

  const WorkingScores working(sample, model, kLocation, context);
  std::vector<double> row;
  arma::mat gram(size, size, arma::fill::zeros);
  for (Index i = 0; i < sample.size(); ++i) {
    if (i % kHeavyBlock == 0) context.poll();
    read_location(sample, model, i, row);
    add_outer(row.data(), working.information[i], gram);
  }

  gram.diag() += model.ridge;
  const arma::mat given = Cholesky(gram, 1e-11).inverse();
  arma::mat covariance = given;

  // Each factor is absorbed in turn, which is exact for one.
  for (const RandomTerm& term : model.random) {
    if (!marginal || term.predictor != kLocation) continue;

    arma::mat sums(size, term.effects.size(), arma::fill::zeros);
    for (Index i = 0; i < sample.size(); ++i) {
      read_location(sample, model, i, row);
      double* to = sums.colptr(sample.factors[term.factor].level_of(i));
      for (Index j = 0; j < size; ++j) to[j] += working.information[i] * row[j];
    }

    arma::mat left = gram;
    for (Index level = 0; level < sums.n_cols; ++level) {
      // The first feature is 1, so its sum is the level's information.
      add_outer(sums.colptr(level),
                -1 / (sums.at(0, level) + 1 / term.variance), left);
    }
    covariance += Cholesky(left, 1e-14).inverse() - given;
  }
  return covariance;
}

}  // namespace

WorkingScores::WorkingScores(const SampledRows& sample, const Model& model,
                             Index predictor, Context& context)
    : score(sample.size()), information(sample.size()) {
  arma::vec observed(sample.size());
  for_rows(
      sample, model, context,
      [&](Index i, const RowFit& fit) {
        score[i] = sample.points.weight[i] * fit.score[predictor];
        information[i] = sample.points.weight[i] * fit.complete;
        observed[i] = sample.points.weight[i] * fit.curvature;
      },
      predictor);
  information *= std::clamp(
      arma::accu(observed) / (arma::accu(information) + kTiny), 0.2, 1.0);
}

arma::mat location_covariance(const SampledRows& sample, const Model& model,
                              bool marginal, Context& context) {
  const arma::mat covariance =
      independent_covariance(sample, model, marginal, context);

  arma::vec factors(covariance.n_cols, arma::fill::ones);
  for (Index p = 0; p < factors.n_elem; ++p) {
    const Term& term = model.terms[p];
    if (term.basis != Basis::kColumn) continue;
    factors[p] = std::sqrt(sample.covariates.columns[term.index].design_effect);
  }
  return covariance % (factors * factors.t());
}

arma::vec location_errors(const SampledRows& sample, const Model& model,
                          Context& context) {
  arma::vec variances;
  if (model.varies(kLocation) && !model.on_all_rows &&
      sample.size() < kRowsPerTerm * location_terms(model)) {
    const arma::mat covariance =
        location_covariance(sample, model, false, context);
    variances.set_size(sample.size());
    context.for_blocks(sample.size(), kHeavyBlock, [&](Index begin, Index end) {
      std::vector<double> row;
      for (Index i = begin; i < end; ++i) {
        read_location(sample, model, i, row);
        const arma::vec features(row);
        variances[i] = std::fabs(arma::dot(features, covariance * features));
      }
    });
  }

  for (const RandomTerm& term : model.random) {
    if (term.predictor != kLocation || term.variances.empty()) continue;
    if (variances.empty()) variances.zeros(sample.size());
    for (Index i = 0; i < sample.size(); ++i) {
      variances[i] += term.variances[sample.factors[term.factor].level_of(i)];
    }
  }
  return arma::sqrt(variances);
}

void fit_working_model(const SampledRows& sample, Model& model,
                       Context& context, double tolerance) {
  // Random effects move between the climbs, so those are short, and the rounds
  // end once they gain next to nothing for each row.
  constexpr int kMostAlternations = 30;
  const bool mixed = !model.random.empty();
  const Climb first{tolerance, mixed ? 8 : 40, kWarmDamping};
  const Climb later{tolerance, mixed ? 2 : 10, kWarmDamping};
  const double settled =
      mixed ? 0.05 + 5e-5 * static_cast<double>(sample.size()) : 1e-3;

  model.on_all_rows = false;
  arma::vec errors = location_errors(sample, model, context);
  fit_terms(sample, first, model, context, errors);

  for (int round = 0; round < kMostAlternations; ++round) {
    if (!mixed && errors.empty()) break;

    const double before = model.log_likelihood;
    for (RandomTerm& term : model.random) {
      update_random(sample, model, term, context);
    }

    errors = location_errors(sample, model, context);
    fit_terms(sample, later, model, context, errors);
    if (std::fabs(model.log_likelihood - before) < settled) break;
  }

  // Models are compared by their plain likelihood, and not by REML's.
  if (!errors.empty()) {
    model.log_likelihood = evaluate(sample, model, context).value;
  }
  if (std::isnan(model.score())) model.log_likelihood = -kInf;
}

void finish_on_all_rows(const Coordinates& coordinates,
                        const Observations& data, Model& model,
                        Context& context) {
  // A copy of this many rows stays in the cache.
  constexpr Index kChunk = 1 << 14;
  const Objective at = penalised_sum(
      model, (data.rows.size + kChunk - 1) / kChunk, context, [&](Index k) {
        const SampledRows chunk(
            coordinates, data,
            used_rows(data.rows, k * kChunk,
                      std::min((k + 1) * kChunk, data.rows.size)));
        return EBKERNEL_FASTEST(sum_rows)(chunk, model, nullptr, 0,
                                          chunk.size());
      });
  const arma::vec step = Cholesky(at.information, 1e-11).solve(at.gradient);
  if (!step.is_finite()) return;
  model.information = at.information;
  model.on_all_rows = true;

  // The shape's own parameters may be barely determined, and a long step in
  // them means that the quadratic is not to be trusted.
  for (Index p = 0; p < step.n_elem; ++p) {
    if (model.terms[p].predictor != kLocation &&
        std::fabs(step[p]) > 0.5 * (1 + std::fabs(model.terms[p].value))) {
      return;
    }
  }
  for (Index p = 0; p < step.n_elem; ++p) model.terms[p].value += step[p];
}

}  // namespace ebkernel
