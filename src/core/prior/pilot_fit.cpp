#include "prior/pilot_fit.h"

#include <utility>

#include "numerics/cholesky.h"
#include "prior/case_fits.h"

namespace ebkernel {
namespace {

constexpr Index kBlock = 2048;
constexpr double kTolerance = 1e-4;  // in log likelihood
// The precision of a weak normal prior on the terms of the shares and the
// scale, which would otherwise run away where a part vanishes.
constexpr double kRidge = 0.02;

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Objective {
  explicit Objective(Index size = 0)
      : gradient(size, arma::fill::zeros),
        information(size, size, arma::fill::zeros) {}

  void add(const Objective& other) {
    value += other.value;
    gradient += other.gradient;
    information += other.information;
  }

  double value = 0;
  arma::vec gradient;
  arma::mat information;
};

// Only the upper triangle of the information is filled.
Objective sum_block(const Cases& cases, const Pilot& pilot,
                    const arma::vec& doubts, Index begin, Index end) {
  Objective sums(pilot.terms.size());
  EBKERNEL_FASTEST(sum_cases)
  (cases, pilot, doubts.empty() ? nullptr : doubts.memptr(), begin, end,
   &sums.value, sums.gradient.memptr(), sums.information.memptr());
  return sums;
}

// Adds up task(0), ..., task(count - 1) in that order, and then the ridge.
Objective sum_tasks(const Pilot& pilot, Index count, Context& context,
                    const std::function<Objective(Index)>& task) {
  Objective total(pilot.terms.size());
  for (Index first = 0; first < count; first += 32) {
    std::vector<Objective> parts(std::min<Index>(32, count - first));
    context.for_each(parts.size(),
                     [&](Index k) { parts[k] = task(first + k); });
    for (const Objective& part : parts) total.add(part);
  }
  total.information = arma::symmatu(total.information);
  for (Index p = 0; p < pilot.terms.size(); ++p) {
    const Term& term = pilot.terms[p];
    if (term.channel == kLocation || term.channel >= kVaryingChannels) continue;
    total.value -= kRidge * square(term.value) / 2;
    total.gradient[p] -= kRidge * term.value;
    total.information(p, p) += kRidge;
  }
  return total;
}

Objective evaluate(const Cases& cases, const Pilot& pilot,
                   const arma::vec& doubts, Context& context) {
  return sum_tasks(pilot, (cases.size() + kBlock - 1) / kBlock, context,
                   [&](Index k) {
                     return sum_block(cases, pilot, doubts, k * kBlock,
                                      std::min(cases.size(), (k + 1) * kBlock));
                   });
}

void move(Pilot& pilot, const arma::vec& step) {
  for (Index p = 0; p < step.n_elem; ++p) pilot.terms[p].value += step[p];
}

Objective climb(const Cases& cases, Pilot& pilot, const arma::vec& doubts,
                int most_steps, Context& context) {
  Objective at = evaluate(cases, pilot, doubts, context);
  double damping = 1e-4;
  arma::vec step;
  for (int k = 0; k < most_steps &&
                  damped_step(at.information, at.gradient, damping, step);
       ++k) {
    if (arma::dot(step, at.gradient) < kTolerance) {
      move(pilot, step);
      break;
    }
    const std::vector<Term> before = pilot.terms;
    move(pilot, step);
    const Objective next = evaluate(cases, pilot, doubts, context);
    if (next.value >= at.value) {
      at = next;
      damping = std::max(damping / 10, 1e-10);
    } else {
      pilot.terms = before;
      damping = std::max(8 * damping, 1e-2);
    }
  }
  return at;
}

// The variance between levels that maximises their marginal likelihood, by
// MacKay's iteration. `pull` is each level's information times its own
// estimate.
double level_variance(const arma::vec& pull, const arma::vec& information) {
  const auto levels = static_cast<double>(arma::accu(information > 0));
  const double noise = levels / (arma::accu(information) + 1e-300);
  // No variance is known to be less than a part of its own standard error.
  const double least = 0.5 * noise / std::sqrt(levels);
  double variance =
      std::max(noise * noise * arma::dot(pull, pull) / levels, least);
  for (int round = 0; round < 100; ++round) {
    const arma::vec shrunk = 1 / (information + 1 / variance);
    const double next = std::max(arma::accu(arma::square(shrunk % pull)) /
                                     arma::dot(shrunk, information),
                                 least);
    if (!(std::fabs(next / std::exchange(variance, next) - 1) > 1e-5)) break;
  }
  return variance < 1e100 ? variance : 1.0;
}

void update_random(const Cases& cases, Pilot& pilot, RandomTerm& term,
                   Context& context) {
  const Working working(cases, pilot, term.channel, context);
  const Factor& factor = cases.covariates.factors[term.factor];
  arma::vec score(factor.levels + 1, arma::fill::zeros);
  arma::vec information = score;
  for (Index i = 0; i < cases.size(); ++i) {
    score[factor.level_of(i)] += working.score[i];
    information[factor.level_of(i)] += working.information[i];
  }
  score[factor.levels] = information[factor.levels] = 0;
  const arma::vec before(term.effects);
  const arma::vec pull = score + information % before;
  term.variance = level_variance(pull, information);
  if (term.channel != kLocation)
    term.variance = std::min(term.variance, 1 / kRidge);
  const arma::vec variances = 1 / (information + 1 / term.variance);
  arma::vec effects = variances % pull;
  if (term.channel != kLocation)
    effects = before + arma::clamp(effects - before, -1, 1);
  // The intercept can take the effects' mean at no cost to the fit.
  if (Term* intercept = pilot.constant(term.channel)) {
    const arma::uvec seen = arma::find(information > 0);
    const double mean = seen.empty() ? 0.0 : arma::mean(effects(seen));
    effects(seen) -= mean;
    intercept->value += mean;
  }
  term.effects = arma::conv_to<std::vector<double>>::from(effects);
  term.variances = arma::conv_to<std::vector<double>>::from(variances);
  term.parameters = arma::dot(variances, information);
  term.cost = (arma::dot(effects, effects) / term.variance +
               arma::accu(arma::log1p(term.variance * information))) /
              2;
}

// The features of the location's terms in one case.
void read_location(const Cases& cases, const Pilot& pilot, Index i,
                   std::vector<double>& row) {
  row.clear();
  for (const Term& term : pilot.terms) {
    if (term.channel == kLocation) row.push_back(pilot.feature(term, cases, i));
  }
}

Index location_terms(const Pilot& pilot) {
  return static_cast<Index>(std::count_if(
      pilot.terms.begin(), pilot.terms.end(),
      [](const Term& term) { return term.channel == kLocation; }));
}

}  // namespace

Working::Working(const Cases& cases, const Pilot& pilot, Index channel,
                 Context& context)
    : score(cases.size()), information(cases.size()) {
  arma::vec observed(cases.size());
  for_cases(cases, pilot, context, [&](Index i, const CaseFit& fit) {
    score[i] = cases.weight[i] * fit.score[channel];
    information[i] = cases.weight[i] * fit.complete[channel];
    observed[i] = cases.weight[i] * fit.curvature[channel];
  });
  information *= std::clamp(
      arma::accu(observed) / (arma::accu(information) + 1e-300), 0.2, 1.0);
}

arma::mat location_covariance(const Cases& cases, const Pilot& pilot,
                              bool marginal, Context& context) {
  const Index size = location_terms(pilot);
  const Working working(cases, pilot, kLocation, context);
  std::vector<double> row;
  arma::mat gram(size, size, arma::fill::zeros);
  for (Index i = 0; i < cases.size(); ++i) {
    if (i % kBlock == 0) context.poll();
    read_location(cases, pilot, i, row);
    add_outer(row.data(), working.information[i], gram);
  }
  const arma::mat given = Cholesky(gram, 1e-11).inverse();
  arma::mat covariance = given;
  // Each factor is absorbed in turn, which is exact for one.
  for (const RandomTerm& term : pilot.random) {
    if (!marginal || term.channel != kLocation) continue;
    arma::mat sums(size, term.effects.size(), arma::fill::zeros);
    for (Index i = 0; i < cases.size(); ++i) {
      read_location(cases, pilot, i, row);
      double* to =
          sums.colptr(cases.covariates.factors[term.factor].level_of(i));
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

arma::vec location_doubts(const Cases& cases, const Pilot& pilot,
                          Context& context) {
  const Index size = location_terms(pilot);
  const bool few = pilot.varies(kLocation) && cases.size() < 100 * size;
  arma::vec doubts;
  if (few) {
    const arma::mat covariance =
        location_covariance(cases, pilot, false, context);
    doubts.set_size(cases.size());
    context.for_blocks(cases.size(), kBlock, [&](Index begin, Index end) {
      std::vector<double> row;
      for (Index i = begin; i < end; ++i) {
        read_location(cases, pilot, i, row);
        const arma::vec features(row);
        doubts[i] = arma::dot(features, covariance * features);
      }
    });
  }
  for (const RandomTerm& term : pilot.random) {
    if (term.channel != kLocation || term.variances.empty()) continue;
    if (doubts.empty()) doubts.zeros(cases.size());
    for (Index i = 0; i < cases.size(); ++i)
      doubts[i] +=
          term.variances[cases.covariates.factors[term.factor].level_of(i)];
  }
  return doubts;
}

void fit_pilot(const Cases& cases, Pilot& pilot, Context& context) {
  std::stable_sort(
      pilot.terms.begin(), pilot.terms.end(),
      [](const Term& a, const Term& b) { return a.channel < b.channel; });
  arma::vec doubts = location_doubts(cases, pilot, context);
  Objective at =
      climb(cases, pilot, doubts, pilot.random.empty() ? 40 : 8, context);
  const double tolerance =
      pilot.random.empty() ? 1e-3
                           : 0.05 + 5e-5 * static_cast<double>(cases.size());
  for (int round = 0; round < 30 && !(doubts.empty() && pilot.random.empty());
       ++round) {
    const double before = at.value;
    for (RandomTerm& term : pilot.random)
      update_random(cases, pilot, term, context);
    doubts = location_doubts(cases, pilot, context);
    at = climb(cases, pilot, doubts, pilot.random.empty() ? 10 : 2, context);
    if (std::fabs(at.value - before) < tolerance) break;
  }
  pilot.information = at.information;
  pilot.log_likelihood =
      doubts.empty() ? at.value : evaluate(cases, pilot, {}, context).value;
  if (std::isnan(pilot.score())) pilot.log_likelihood = -kInf;
}

void finish_pilot(const Frame& frame, const Targets& data, Pilot& pilot,
                  Context& context) {
  constexpr Index kChunk = 1 << 14;
  const Objective at = sum_tasks(
      pilot, (data.rows.size + kChunk - 1) / kChunk, context, [&](Index k) {
        const Cases chunk(frame, data, kChunk, context, k * kChunk,
                          std::min((k + 1) * kChunk, data.rows.size));
        return sum_block(chunk, pilot, {}, 0, chunk.size());
      });
  double damping = 1e-10;
  arma::vec step;
  if (!damped_step(at.information, at.gradient, damping, step)) return;
  // The shape's own parameters may be barely determined, and a long step in
  // them means that the quadratic is not to be trusted.
  for (Index p = 0; p < step.n_elem; ++p) {
    if (pilot.terms[p].channel != kLocation &&
        std::fabs(step[p]) > 0.5 * (1 + std::fabs(pilot.terms[p].value)))
      return;
  }
  move(pilot, step);
  pilot.information = at.information;
}

}  // namespace ebkernel
