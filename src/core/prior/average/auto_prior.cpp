#include "prior/average/auto_prior.h"

#include "bayes/summaries.h"
#include "errors/shared_error.h"
#include "prior/average/candidates.h"
#include "prior/average/clusters.h"
#include "prior/average/nonnegative.h"
#include "prior/merging.h"
#include "prior/npmle/npmle.h"

namespace ebkernel {
namespace {

// The longest mixture that is refitted along the merge path.
constexpr Index kLongestPath = 20;
// More atoms than this will be merged so far that rough places serve.
constexpr Index kMostSettled = 50;

double log_likelihood_of(const Components& atoms, const Points& points,
                         const ErrorLaw& law, Context& context) {
  const PointRows rows(points);
  Request request;
  request.likelihood = true;
  return summarise(Prior(atoms),
                   {rows.view(), {}, &law.df, 0, nullptr, law.spline}, request,
                   context) +
         kLogRootTwoPi * total_weight(points);
}

// The maximum-likelihood prior as a model, with coincident atoms joined.
Model atoms_as_model(const Components& atoms, double log_likelihood) {
  Model model{{}, log_likelihood};
  for (const Component& atom : atoms) {
    model.parts.push_back({&normal_shape(), atom.weight, atom.mean,
                           Freedom::kOwn, 0, Freedom::kFixed,
                           square(atom.sd) + 1 / std::max(atom.weight, 1.0)});
  }
  return model;
}

// A tenth of an observation spread widely, for a new observation unlike any
// seen so far. It is centred on the points, or else on `centre`.
Component background(const Points& points, double centre) {
  const double low = points.front().x;
  const double high = points.back().x;
  if (std::isnan(centre)) centre = low / 2 + high / 2;
  const double reach = std::max(high - centre, centre - low);
  return {centre, 0,
          std::min(combined_sd(reach, 3 * points.front().s), kLargestS), 0.1};
}

// The shapes that begin at zero have up to 3% of their mass below it.
bool lies_below(const Part& part, double floor) {
  double below = 0;
  for (const Component& unit : part.shape->components) {
    const double gap = floor - (part.location + part.scale * unit.mean);
    const double sd = std::fabs(part.scale * unit.sd);
    below += unit.weight * (sd > 0 ? normal_cdf(gap / sd) : gap > 0 ? 1 : 0);
  }
  return below > 0.04;
}

// Whether a part is off zero, and has a component so narrow and so near to zero
// that it could be shared error.
bool lies_beside(const Part& part, double zero) {
  double near = 0;
  for (const Component& unit : part.shape->components) {
    const double mean = part.location + part.scale * unit.mean - zero;
    if (mean != 0 && shared_margin(mean, std::fabs(part.scale * unit.sd)) > 0.5)
      near += unit.weight;
  }
  return near > 0.1;
}

// The atoms from which the candidates start. They are those for normal errors,
// made about as wide as the t errors.
Npmle starting_fit(Points points, double df, Context& context) {
  // Their places must be settled, or the units would decide between maxima.
  const double tolerance = std::max(1e-6, 1e-10 * total_weight(points));
  if (df >= kNormalDf)
    return fit_npmle(points, {}, kInf, tolerance, kMostSettled, context);
  for (Point& point : points) point.s *= std::sqrt(1 + 2 / df);
  Npmle fit =
      fit_npmle(points, {}, kInf, 1e3 * tolerance, kMostSettled, context);
  fit.gap = kInf;
  return fit;
}

// Normal parts are the quickest to fit, and then show which of the others are
// falling too far behind to finish.
void enter_plainest_first(std::vector<Model> models, double ceiling,
                          ModelAverage& average) {
  const auto others = std::stable_partition(
      models.begin(), models.end(), [](const Model& model) {
        return model.parts.back().shape == &normal_shape();
      });
  average.enter({models.begin(), others}, ceiling);
  average.enter({others, models.end()}, ceiling);
}

// Longer and longer mixtures, while they could gain enough. Where the ceiling
// says little, the path ends once it has stopped improving.
void walk_merge_path(const Components& atoms, double zero, double ceiling,
                     ModelAverage& average, Context& context) {
  const int patience = ceiling == kInf               ? 2
                       : atoms.size() > kLongestPath ? 4
                                                     : 100;
  double best = -kInf;
  int stale = 0;
  for (const Components& step : merge_path(atoms, 1, kLongestPath, context)) {
    const double score = average.enter(path_models(step, zero), ceiling);
    if (std::isnan(score)) return;
    stale = score > best || step.size() <= 2 ? 0 : stale + 1;
    best = std::max(best, score);
    if (stale >= patience) return;
  }
}

AveragedPrior fit_cluster(const Points& raw, const Assumptions& assumed,
                          Context& context) {
  const bool symmetric = assumed.constraint == Constraint::kSymmetric;
  const double count = total_weight(raw);
  Component cover = background(raw, symmetric ? 0.0 : missing_value());
  cover.weight = count;
  if (count < 1.5) {
    // One observation says nothing about its prior but where it lies.
    cover.sd = std::max(cover.sd, std::min(10 * raw[0].s, kLargestS));
    return {{cover}, 1};
  }
  const Cluster cluster(raw, context);
  const double zero = assumed.zero_matters ? cluster.zero() : missing_value();
  if (symmetric && std::isnan(zero)) return {{cover}, 1};
  const bool bounded =
      assumed.constraint == Constraint::kNonnegative && !std::isnan(zero);

  const Points& points = cluster.points();
  const ErrorLaw law{assumed.errors.df,
                     assumed.errors.spline.in_unit(cluster.unit())};
  Npmle start = starting_fit(points, law.df, context);
  const double ceiling = start.log_likelihood + start.gap;
  const double finest = least_s(points);
  for (Component& atom : start.atoms) {
    if (bounded) atom.mean = std::max(atom.mean, zero);
  }
  const Components atoms = join_neighbours(
      start.atoms, [finest](double /*x*/) { return finest / 10; });

  const bool centred =
      assumed.constraint == Constraint::kCentred && !std::isnan(zero);
  ModelAverage average(
      points, law,
      [&](const Part& part) {
        return bounded ? !lies_below(part, zero)
                       : !centred || !lies_beside(part, zero);
      },
      context);
  if (centred) average.enter(symmetric_models(atoms, zero), ceiling);
  if (symmetric) {
    average.enter(symmetric_models(atoms, zero), ceiling);
  } else {
    if (bounded) average.enter(positive_models(atoms, zero), ceiling);
    enter_plainest_first(shape_models(atoms, zero), ceiling, average);
    walk_merge_path(atoms, zero, bounded || centred ? HUGE_VAL : ceiling,
                    average, context);
    if (atoms.size() > kLongestPath) {
      average.add(atoms_as_model(
          atoms, bounded || law.df < kNormalDf
                     ? log_likelihood_of(atoms, points, law, context)
                     : start.log_likelihood));
    }
  }
  AveragedPrior prior = average.average();
  if (prior.components.empty()) return {{cover}, 1};
  prior.components = simplify(prior.components, std::max(finest, 0.25), zero,
                              symmetric, context);
  prior.components.push_back(
      background(points, symmetric ? zero : missing_value()));
  for (Component& component : prior.components)
    component = cluster.restore(component);
  return prior;
}

AveragedPrior fit_clusters(const Points& points, const Assumptions& assumed,
                           Context& context) {
  const std::vector<Points> clusters =
      split_clusters(points, assumed.errors.df);
  AveragedPrior whole{{}, static_cast<double>(clusters.size() - 1)};
  for (const Points& cluster : clusters) {
    context.poll();
    const AveragedPrior prior = fit_cluster(cluster, assumed, context);
    whole.components.insert(whole.components.end(), prior.components.begin(),
                            prior.components.end());
    whole.parameters += prior.parameters;
  }
  if (clusters.size() > 1 && is_free(assumed.constraint))
    whole.components.push_back(background(points, missing_value()));
  return whole;
}

}  // namespace

AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context) {
  if (assumed.constraint != Constraint::kNonnegative)
    return fit_clusters(points, assumed, context);
  // Rows far below zero all say the same, and must not stretch the candidates.
  Points raised = points;
  for (Point& point : raised) {
    if (point.x < -4 * point.s)
      point = {-4 * point.s, 0, point.s, point.weight};
  }
  context.sort(raised.begin(), raised.end(), by_position);
  AveragedPrior prior = fit_clusters(raised, assumed, context);
  context.sort(raised.begin(), raised.end(), by_error);
  prior.components =
      make_nonnegative(prior.components, quantile_of(raised, &Point::s, 0.05));
  return prior;
}

}  // namespace ebkernel
