// The detail of a prior is learnt from its most precise rows, and need not hold
// for noisy ones. Units that vary more also tend to differ more (Smyth, 2004).
// So the parts of one prior may be wider in a noisy row, in step with its
// error.
#include "base/sampling.h"
#include "bayes/summaries.h"
#include "prior/model.h"
#include "prior/regression/dependence.h"

namespace ebkernel {

void add_extra_spread(const Points& all, const ErrorLaw& law,
                      DependentPrior& fit, Context& context) {
  // These rows show a share of 0.15, which is about the least that is tried.
  constexpr Index kMostRows = 4096;
  Points points = sample_points(PointRows(all).view(), total_weight(all),
                                kMostRows, context);
  const Components& parts = fit.prior.members[0].groups[0].shape;
  // A spike stays a spike, and the most precise quarter of the rows keep the
  // prior as it is. A few rows with a huge error set no end.
  Components spike, rest;
  for (const Component& part : parts)
    (part.mean == 0 && part.sd == 0 ? spike : rest).push_back(part);
  Prior wider;
  Member& member = wider.members.emplace_back();
  for (const Components* shape : {&rest, &spike}) {
    if (!shape->empty())
      member.groups.push_back({Prior(*shape).members[0].groups[0].shape,
                               shape == &rest,
                               {std::log(total_weight(*shape))}});
  }
  member.extra = {0, quantile_of_s(points, 0.25),
                  2 * quantile_of_s(points, 0.98)};
  const double total = total_weight(points);
  for (Point& point : points)
    point.weight *= point.s > member.extra.low ? 1 : 0;
  drop_weightless(points);
  const PointRows rows(points);
  // The share is the mean of these, weighted as the members of an average are.
  std::vector<double> shares, scores;
  for (const double share : {0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0}) {
    member.extra.share = share;
    shares.push_back(share);
    scores.push_back(
        log_likelihood(wider, observations_of(rows, law), context));
    if (share > 0 && !(scores.back() > scores[scores.size() - 2])) break;
  }
  scores[0] += kPerParameter + kOddsAgainstS;
  member.extra.share = arma::dot(
      arma::vec(model_shares(scores, kNegligibleMember)), arma::vec(shares));
  if (!(member.extra.share > 0)) return;
  double sd = 0;
  for (const Point& point : points)
    sd = combined_sd(
        sd, std::sqrt(point.weight / total) * member.extra.sd_at(point.s));
  for (Component& part : rest) part.sd = combined_sd(part.sd, sd);
  rest.insert(rest.end(), spike.begin(), spike.end());
  fit = {wider, fit.parameters + 1, rest};
}

}  // namespace ebkernel
