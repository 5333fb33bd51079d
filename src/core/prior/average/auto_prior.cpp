#include "prior/average/auto_prior.h"

#include <stdexcept>

#include "bayes/summaries.h"
#include "prior/average/clusters.h"
#include "prior/average/model_average.h"
#include "prior/average/nonnegative.h"
#include "prior/merging.h"
#include "prior/npmle/npmle.h"

namespace ebkernel {
namespace {

// The longest mixture that is refitted along the merge path. The path ends
// sooner once kPatience steps in a row have not improved on it.
constexpr Index kLongestPath = 20;
constexpr int kPatience = 3;
// More atoms than this will be merged so far that rough places serve.
constexpr Index kMostSettled = 50;
// A wide background component stands for this many observations, so that there
// is room for a new value unlike any seen so far.
constexpr double kBackgroundCount = 0.1;

// That component spans the points from `centre`. If that is missing, it is
// their midrange, or their median if the component's sd is limited.
Component background(const Points& points, double centre, double widest) {
  const double low = points.front().x;
  const double high = points.back().x;
  if (std::isnan(centre)) {
    centre = widest < kInf ? quantile_of(points, &Point::x, 0.5)
                           : low / 2 + high / 2;
  }

  const double reach = std::max(high - centre, centre - low);
  const double sd = combined_sd(reach, 3 * points.front().s);
  return {centre, 0, std::min({sd, widest, kLargestS}), kBackgroundCount};
}

// The atoms from which the candidates start. For t errors they are those for
// normal errors of about the same variance, which are far quicker to find.
Npmle starting_fit(Points points, Likelihood likelihood, Context& context) {
  // Their places must be settled, or the units would decide between maxima.
  double tolerance = std::max(1e-6, 1e-10 * total_weight(points));

  if (likelihood.df < kNormalDf) {
    for (Point& point : points) point.s *= std::sqrt(1 + 2 / likelihood.df);
    likelihood = {};
    tolerance *= 1e3;
  }
  return fit_npmle(points, {}, likelihood, tolerance, kMostSettled, context);
}

// On the scale of a Model's log likelihood, which omits the constants.
double log_likelihood_of(const Components& atoms, const Npmle& start,
                         const Points& points, const Likelihood& likelihood,
                         Context& context) {
  if (likelihood->has_link()) return start.log_likelihood;

  const PointRows rows(points);
  return kLogRootTwoPi * total_weight(points) +
         log_likelihood(Prior(atoms), observations_of(rows, likelihood),
                        context);
}

// Longer and longer mixtures, while they gain.
void walk_merge_path(const Components& atoms, double zero,
                     ModelAverage& average, Context& context) {
  double best = -kInf;
  int without_gain = 0;
  for (const Components& step : merge_path(atoms, 1, kLongestPath, context)) {
    const double score = average.enter(path_models(step, zero));
    if (score > best || step.size() <= 2) {
      without_gain = 0;
    } else if (++without_gain == kPatience) {
      return;
    }
    best = std::max(best, score);
  }
}

// For points in standard units. `zero` is missing where it is no special value.
AveragedPrior average_candidates(const Points& points,
                                 const Likelihood& likelihood,
                                 Constraint constraint, double zero,
                                 Context& context) {
  const bool has_zero = !std::isnan(zero);
  const bool bounded = constraint == Constraint::kNonnegative && has_zero;

  Npmle start = starting_fit(points, likelihood, context);
  if (bounded) {
    for (Component& atom : start.atoms) atom.mean = std::max(atom.mean, zero);
  }

  const double same_place = least_s(points) / 10;
  const Components atoms =
      join_neighbours(start.atoms, [=](double /*x*/) { return same_place; });

  ModelAverage average(points, likelihood, constraint, zero, context);
  if (constraint == Constraint::kSymmetric) {
    average.enter(concentric_models(atoms, zero, 3));
    average.enter(plateau_models(atoms, zero));
    return average.average();
  }

  if (bounded) {
    // The user's constraint makes these shapes likely.
    average.enter(positive_models(atoms, zero), kPerParameter);
  } else if (has_zero) {
    average.enter(concentric_models(atoms, zero, 1));
  }

  walk_merge_path(atoms, zero, average, context);
  if (!bounded && atoms.size() > 1) {
    average.enter(tied_models(atoms, zero, points, likelihood),
                  -tied_shape_penalty(likelihood));
  }
  if (atoms.size() > kLongestPath) {
    average.enter_atoms(
        atoms, log_likelihood_of(atoms, start, points, likelihood, context));
  }
  return average.average();
}

AveragedPrior fit_cluster(const Points& raw, const Assumptions& assumed,
                          Context& context) {
  const double widest = assumed.likelihood.rules().widest;
  const bool symmetric = assumed.constraint == Constraint::kSymmetric;

  // This is the prior if nothing better can be fitted.
  Component cover = background(raw, symmetric ? 0.0 : missing_value(), widest);
  cover.weight = total_weight(raw);
  if (cover.weight < 1.5) {
    // One observation says nothing about its prior but where it lies.
    cover.sd = std::max(cover.sd, std::min({10 * raw[0].s, widest, kLargestS}));
    return {{cover}, 1};
  }

  const Cluster cluster(raw, assumed.likelihood, context);
  const Points& points = cluster.points();
  const double zero = assumed.zero_matters ? cluster.zero() : missing_value();
  if (symmetric && std::isnan(zero)) return {{cover}, 1};

  AveragedPrior prior =
      average_candidates(points, assumed.likelihood.in_unit(cluster.unit()),
                         assumed.constraint, zero, context);
  if (prior.components.empty()) return {{cover}, 1};

  // Detail that only a few very precise rows could show is not kept.
  constexpr double kFinestS = 0.25;
  prior.components =
      simplify(prior.components, std::max(least_s(points), kFinestS), zero,
               symmetric, context);
  prior.components.push_back(background(
      points, symmetric ? zero : missing_value(), widest / cluster.unit()));

  for (Component& component : prior.components) {
    component = cluster.restore(component);
  }
  return prior;
}

AveragedPrior fit_clusters(const Points& points, const Assumptions& assumed,
                           Context& context) {
  const std::vector<Points> clusters =
      split_clusters(points, assumed.likelihood.df);

  AveragedPrior whole{{}, static_cast<double>(clusters.size() - 1)};
  for (const Points& cluster : clusters) {
    context.poll();
    const AveragedPrior prior = fit_cluster(cluster, assumed, context);
    whole.components.insert(whole.components.end(), prior.components.begin(),
                            prior.components.end());
    whole.parameters += prior.parameters;
  }

  // A new value may also lie between the clusters.
  const bool any_place = assumed.constraint == Constraint::kNone ||
                         assumed.constraint == Constraint::kCentred;
  if (clusters.size() > 1 && any_place) {
    whole.components.push_back(
        background(points, missing_value(), assumed.likelihood.rules().widest));
  }
  return whole;
}

// The searches run from left to right, and may end at different maxima for x
// and for -x. So the points are always fitted with their longer tail on the
// right.
AveragedPrior fit_either_way(Points points, Assumptions assumed,
                             Context& context) {
  const double middle = quantile_of(points, &Point::x, 0.5);
  if (points.back().x - middle >= middle - points.front().x) {
    return fit_clusters(points, assumed, context);
  }

  for (Point& point : points) {
    point.x = -point.x;
    point.offset = -point.offset;
  }

  context.sort(points.begin(), points.end(), by_position);
  assumed.likelihood = assumed.likelihood.mirrored();
  AveragedPrior prior = fit_clusters(points, assumed, context);

  // Subtracting from zero, unlike negating, never gives -0.
  for (Component& component : prior.components) {
    component.mean = 0 - component.mean;
    component.offset = 0 - component.offset;
  }

  std::reverse(prior.components.begin(), prior.components.end());
  return prior;
}

AveragedPrior fit_nonnegative(Points points, const Assumptions& assumed,
                              Context& context) {
  // Rows further below zero than this many s all say the same, and must not
  // stretch the candidates.
  constexpr double kLowestScore = -4;

  // The prior's detail near zero suits this quantile of s.
  constexpr double kPreciseShare = 0.05;

  for (Point& point : points) {
    const double lowest = kLowestScore * point.s;
    if (point.x < lowest) point = {lowest, 0, point.s, point.weight};
  }

  context.sort(points.begin(), points.end(), by_position);

  AveragedPrior prior = fit_clusters(points, assumed, context);
  prior.components =
      make_nonnegative(prior.components, quantile_of_s(points, kPreciseShare));
  return prior;
}

}  // namespace

AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context) {
  if (points.empty()) {
    throw std::runtime_error("No row is left to fit a prior to.");
  }

  if (assumed.constraint == Constraint::kNonnegative) {
    return fit_nonnegative(points, assumed, context);
  }
  return fit_either_way(points, assumed, context);
}

}  // namespace ebkernel
