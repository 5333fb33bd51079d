#include "prior/term_search.h"

#include "prior/case_fits.h"
#include "prior/score_scan.h"

namespace ebkernel {
namespace {

constexpr Index kMostCuts = 3;
constexpr int kMostRounds = 12;
constexpr double kNarrowSd = 0.5;  // in units of the median s

// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Proposal {
  Pilot pilot;
  double promise;  // the expected rise in its score
};

bool has_term(const Pilot& pilot, Index channel, Basis basis, Index index) {
  return std::any_of(pilot.terms.begin(), pilot.terms.end(),
                     [&](const Term& term) {
                       return term.channel == channel && term.basis == basis &&
                              term.index == index;
                     });
}

// Keeps the most promising proposal of each kind: smooth, step, covariate.
class Proposals {
 public:
  Proposals(const Cases& cases, const Pilot& pilot, bool by_s, Context& context)
      : cases_(cases), pilot_(pilot) {
    arma::mat fitted(pilot.terms.size(), cases.size());
    arma::mat scores(cases.size(), kVaryingChannels);
    for_cases(cases, pilot, context, [&](Index i, const CaseFit& fit) {
      double* out = fitted.colptr(i);
      for (const Term& term : pilot.terms)
        *out++ = pilot.feature(term, cases, i) * fit.score[term.channel];
      for (Index c = 0; c < kVaryingChannels; ++c)
        scores.at(i, c) = fit.score[c];
    });
    const ScoreScan scan(cases, std::move(fitted));
    for (const Channel channel :
         {kLocation, kLogScale, kSpikeShare, kSecondShare}) {
      context.poll();
      if (!pilot.uses(channel)) continue;
      if (by_s) offer_s(scan, channel, scores.col(channel));
      offer_covariates(scan, channel, scores.col(channel));
    }
    std::sort(best.begin(), best.end(),
              [](const Proposal& a, const Proposal& b) {
                return a.promise > b.promise;
              });
  }

  std::vector<Proposal> best = std::vector<Proposal>(3, {{}, 0});

 private:
  void offer(Index kind, const Pilot& larger, double gain) {
    const double promise =
        gain - (larger.dependence_cost() - pilot_.dependence_cost());
    if (promise > best[kind].promise) best[kind] = {larger, promise};
  }

  Pilot with(Channel channel, Basis basis, Index index) const {
    Pilot larger = pilot_;
    larger.terms.push_back({channel, basis, index, 0});
    return larger;
  }

  void offer_s(const ScoreScan& scan, Channel channel, const arma::vec& score) {
    Index degree = 0;
    while (has_term(pilot_, channel, Basis::kSmooth, degree)) ++degree;
    Pilot larger = pilot_;
    if (degree < kMostDegree) {
      for (const double gain : scan.smooth(score, degree)) {
        larger.terms.push_back({channel, Basis::kSmooth, degree++, 0});
        offer(0, larger, gain);
      }
    }
    for (Index k = 0; k < pilot_.cuts.size(); ++k) {
      if (has_term(pilot_, channel, Basis::kStep, k)) continue;
      larger = with(channel, Basis::kStep, k);
      offer(1, larger, scan.single(score, [&](Index i) {
        return larger.feature(larger.terms.back(), cases_, i);
      }));
    }
    if (pilot_.cuts.size() == kMostCuts) return;
    const ScoreScan::Step step = scan.best_step(score, pilot_.cuts);
    larger = with(channel, Basis::kStep, pilot_.cuts.size());
    larger.cuts.push_back(step.cut);
    offer(1, larger, step.gain);
  }

  void offer_covariates(const ScoreScan& scan, Channel channel,
                        const arma::vec& score) {
    if (channel == kLocation) return;
    for (Index j = 0; j < cases_.columns.size() &&
                      cases_.columns.size() <= kMostSearchedColumns;
         ++j) {
      if (has_term(pilot_, channel, Basis::kColumn, j)) continue;
      offer(2, with(channel, Basis::kColumn, j),
            scan.single(score, [&](Index i) { return cases_.columns[j][i]; }));
    }
    for (Index f = 0; f < cases_.covariates.factors.size(); ++f) {
      if (std::any_of(pilot_.random.begin(), pilot_.random.end(),
                      [&](const RandomTerm& term) {
                        return term.channel == channel && term.factor == f;
                      }))
        continue;
      // Scores agree within levels if the levels differ.
      const Factor& factor = cases_.covariates.factors[f];
      arma::vec sums(factor.levels + 1, arma::fill::zeros);
      arma::vec squares = sums;
      for (Index i = 0; i < cases_.size(); ++i) {
        sums[factor.level_of(i)] += score[i];
        squares[factor.level_of(i)] += square(score[i]);
      }
      const double agreement = arma::dot(sums, sums) - arma::accu(squares);
      const double variance =
          2 * (arma::dot(squares, squares) -
               arma::accu(arma::square(arma::square(score))));
      if (!(agreement > 0 && variance > 0)) continue;
      Pilot larger = pilot_;
      larger.random.push_back(
          {channel, f, std::vector<double>(factor.levels + 1), {}});
      offer(2, larger, square(agreement) / variance / 2 - 2);
    }
  }

  const Cases& cases_;
  const Pilot& pilot_;
};

// Moves each cut to where the likelihood is highest; false if none moved.
bool move_cuts(const Cases& cases, Pilot& pilot, Context& context) {
  bool moved = false;
  for (Index k = 0; k < pilot.cuts.size(); ++k) {
    Pilot below = pilot;
    Pilot above = pilot;
    below.cuts[k] = kInf;
    above.cuts[k] = -kInf;
    std::vector<double> gains(cases.size());
    for_cases(cases, below, context, [&](Index i, const CaseFit& fit) {
      gains[i] = cases.weight[i] * fit.log_density;
    });
    for_cases(cases, above, context, [&](Index i, const CaseFit& fit) {
      gains[i] -= cases.weight[i] * fit.log_density;
    });
    double sum = 0;
    double present = 0;
    ScoreScan::Step best{pilot.cuts[k], -kInf};
    for (Index i = 0; i + 1 < cases.size(); ++i) {
      sum += gains[i];
      if (cases.log_s[i] <= pilot.cuts[k]) present = sum;
      const double cut = cases.cut_after(i, below.cuts);
      if (sum > best.gain && !std::isnan(cut)) best = {cut, sum};
    }
    if (!(best.gain > present + 0.01)) continue;
    pilot.cuts[k] = best.cut;
    moved = true;
  }
  return moved;
}

void refit(const Cases& cases, Pilot& pilot, Context& context) {
  fit_pilot(cases, pilot, context);
  for (int round = 0; round < 3 && move_cuts(cases, pilot, context); ++round)
    fit_pilot(cases, pilot, context);
}

// The proposals are made at `from`, and must beat the pilot.
bool add_term(const Cases& cases, bool by_s, const Pilot& from, Pilot& pilot,
              Context& context) {
  std::vector<Proposal> proposals = Proposals(cases, from, by_s, context).best;
  bool added = false;
  for (Index k = 0; k < 2 && proposals[k].promise > proposals[0].promise / 2;
       ++k) {
    refit(cases, proposals[k].pilot, context);
    if (!(proposals[k].pilot.score() > pilot.score())) continue;
    pilot = proposals[k].pilot;
    added = true;
  }
  return added;
}

// A part whose sd has fallen to zero shows no sign that its scale changes,
// though it may be wide in some rows. So the search is also made with the part
// widened.
bool add_any_term(const Cases& cases, bool by_s, Pilot& pilot,
                  Context& context) {
  if (add_term(cases, by_s, pilot, pilot, context)) return true;
  Pilot widened = pilot;
  Term* sd = widened.constant(kFirstSd);
  if (pilot.second || pilot.varies(kLogScale) ||
      std::fabs(sd->value) > kNarrowSd)
    return false;
  sd->value = kNarrowSd;
  return add_term(cases, by_s, widened, pilot, context);
}

// The pilot without one term, and without a cut that only it used.
Pilot without(Pilot pilot, Index p) {
  const Term gone = pilot.terms[p];
  pilot.terms.erase(pilot.terms.begin() + static_cast<std::ptrdiff_t>(p));
  const auto shares_cut = [&](const Term& term) {
    return term.basis == Basis::kStep && term.index == gone.index;
  };
  if (gone.basis != Basis::kStep ||
      std::any_of(pilot.terms.begin(), pilot.terms.end(), shares_cut))
    return pilot;
  pilot.cuts.erase(pilot.cuts.begin() +
                   static_cast<std::ptrdiff_t>(gone.index));
  for (Term& term : pilot.terms) {
    if (term.basis == Basis::kStep && term.index > gone.index) --term.index;
  }
  return pilot;
}

// Wald tests choose the term to try without. The covariates stay in the
// location, where the user asked for them.
bool drop_term(const Cases& cases, Pilot& pilot, Context& context) {
  const arma::mat covariance = Cholesky(pilot.information, 1e-12).inverse();
  Proposal best{{}, 0};
  for (Index p = 0; p < pilot.terms.size(); ++p) {
    const Term& term = pilot.terms[p];
    if (term.basis == Basis::kOne ||
        (term.basis == Basis::kColumn && term.channel == kLocation) ||
        (term.basis == Basis::kSmooth &&
         has_term(pilot, term.channel, term.basis, term.index + 1))) {
      continue;
    }
    const Pilot smaller = without(pilot, p);
    const double loss =
        covariance(p, p) > 0 ? square(term.value) / covariance(p, p) / 2 : 0.0;
    const double promise =
        pilot.dependence_cost() - smaller.dependence_cost() - loss;
    if (promise > best.promise) best = {smaller, promise};
  }
  if (best.promise == 0) return false;
  fit_pilot(cases, best.pilot, context);
  if (!(best.pilot.score() > pilot.score())) return false;
  pilot = best.pilot;
  return true;
}

}  // namespace

void search_terms(const Cases& cases, bool by_s, Pilot& pilot,
                  Context& context) {
  if (move_cuts(cases, pilot, context)) refit(cases, pilot, context);
  for (int round = 0;
       round < kMostRounds && add_any_term(cases, by_s, pilot, context);
       ++round) {
    while (drop_term(cases, pilot, context)) context.poll();
  }
}

}  // namespace ebkernel
