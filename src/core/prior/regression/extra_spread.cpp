// The detail of a prior is learnt from its most precise rows, and need not hold
// for noisy ones. Units that vary more also tend to differ more (Smyth, 2004).
// So the components of one prior may be wider in a noisy row, in step with its
// error.
#include "base/sampling.h"
#include "bayes/summaries.h"
#include "prior/model.h"
#include "prior/regression/dependence.h"

namespace ebkernel {
namespace {

// This many rows show a share of 0.15, which is about the least that is tried.
constexpr Index kMostSpreadRows = 4096;
// Rows up to this quantile of s keep the prior as it is.
constexpr double kUnchangedQuantile = 0.25;
// The extra sd stops growing at twice this quantile, so that a few rows with a
// huge error do not decide it.
constexpr double kLastQuantile = 0.98;

// The same prior, with any spike in a group of its own that does not widen.
Prior with_spike_apart(const Components& rest, const Components& spike) {
  Prior prior;
  Candidate& candidate = prior.candidates.emplace_back();
  const auto add_group = [&](const Components& shape, bool moves) {
    if (shape.empty()) return;
    const Effect logit{std::log(total_weight(shape))};
    candidate.groups.push_back({normalised(shape), moves, logit});
  };

  add_group(rest, true);
  add_group(spike, false);
  return prior;
}

// Shares are tried while the likelihood rises. The result is their mean,
// weighted as the candidates of a model average are.
double averaged_share(Prior prior, const Observations& rows, Context& context) {
  std::vector<double> shares, scores;
  for (const double share : {0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0}) {
    prior.candidates[0].extra.share = share;
    const double score = log_likelihood(prior, rows, context);
    const bool rises = scores.empty() || score > scores.back();

    shares.push_back(share);
    scores.push_back(score);
    if (!rises) break;
  }

  // Any share but zero pays for a parameter, and for a relation to s.
  scores[0] += kPerParameter + kOddsAgainstS;
  return arma::dot(arma::vec(model_shares(scores, kNegligibleCandidate)),
                   arma::vec(shares));
}

}  // namespace

void add_extra_spread(const Points& all, const Likelihood& likelihood,
                      DependentPrior& fit, Context& context) {
  Components spike, rest;
  for (const Component& component : fit.prior.candidates[0].groups[0].shape) {
    const bool is_spike = component.mean == 0 && component.sd == 0;
    (is_spike ? spike : rest).push_back(component);
  }

  Prior wider = with_spike_apart(rest, spike);

  const Points sample = sample_points(PointRows(all).view(), total_weight(all),
                                      kMostSpreadRows, context)
                            .points;
  ExtraSpread& extra = wider.candidates[0].extra;
  extra.low = quantile_of_s(sample, kUnchangedQuantile);
  extra.high = 2 * quantile_of_s(sample, kLastQuantile);

  PointRows noisy;
  for (const Point& point : sample) {
    if (point.s > extra.low) noisy.add(point);
  }

  extra.share =
      averaged_share(wider, observations_of(noisy, likelihood), context);
  if (!(extra.share > 0)) return;

  // The average row's prior is wider by the root mean square of the extra sds.
  const double total = total_weight(sample);
  double sd = 0;
  for (const Point& point : sample) {
    sd =
        combined_sd(sd, std::sqrt(point.weight / total) * extra.sd_at(point.s));
  }

  Components average = rest;
  for (Component& component : average) {
    component.sd = combined_sd(component.sd, sd);
  }

  average.insert(average.end(), spike.begin(), spike.end());
  fit = {wider, fit.parameters + 1, average};
}

}  // namespace ebkernel
