#include "prior/average/auto_prior.h"

#include <stdexcept>

#include "bayes/summaries.h"
#include "prior/average/candidates.h"
#include "prior/average/clusters.h"
#include "prior/average/nonnegative.h"
#include "prior/likelihood.h"
#include "prior/merging.h"
#include "prior/npmle/npmle.h"
#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// The longest mixture that is refitted along the merge path, which ends sooner
// once this many steps have not improved on it.
constexpr Index kLongestPath = 20;
constexpr int kPatience = 3;
// More atoms than this will be merged so far that rough places serve.
constexpr Index kMostSettled = 50;
// A member this far below the best in score would have a share under 1%.
constexpr double kNegligible = 5;
// In log likelihood. The places of the parts are then right to a thirtieth of
// their standard errors, and the last step squares that.
constexpr double kPartsTolerance = 1e-3;
// The shapes that begin at zero have up to this share of their mass below it.
constexpr double kMostBelow = 0.04;
// A part with a mean and an sd below these, in typical errors, could be what an
// empirical null left of the shared error.
constexpr double kBesideMean = 1.4, kBesideSd = 0.85;
// The observations that a wide part stands for, so that there is room for a new
// value unlike any seen so far.
constexpr double kBackgroundCount = 0.1;

// For counts that part is no wider than the first of these, in log odds, and no
// part's place is less certain than the second. Else their tails, where no row
// lies, would decide the mean of a rate.
constexpr double kWidestLogOdds = 2.5, kMostErrorOfLogOdds = 1;

// That part spans the points from their middle, or else from `centre`. If it is
// limited to the `widest`, its middle is their median.
Component background(const Points& points, double centre, double widest) {
  const double low = points.front().x;
  const double high = points.back().x;
  if (std::isnan(centre))
    centre = widest < kInf ? quantile_of(points, &Point::x, 0.5)
                           : low / 2 + high / 2;
  const double reach = std::max(high - centre, centre - low);
  return {
      centre, 0,
      std::min({combined_sd(reach, 3 * points.front().s), widest, kLargestS}),
      kBackgroundCount};
}

double widest_for(const Points& points) {
  return points[0].count.exists() ? kWidestLogOdds : HUGE_VAL;
}

// Fits models to some points, and averages them by their scores.
class ModelAverage {
 public:
  ModelAverage(const Points& points, const ErrorLaw& law, Constraint constraint,
               double zero, Context& context)
      : rows_{PointBlocks(points, law, Precision::kFair)},
        constraint_(constraint),
        zero_(zero),
        context_(context) {}

  // Returns the models' best score. The `bonus` is for a family that the user's
  // constraint makes likely. A fit stops once it could not come to matter.
  double enter(Models models, double bonus = 0) {
    context_.for_each(models.size(), [&](Index k) {
      Model& model = models[models.size() - 1 - k];
      const double least = best_ - kNegligible - bonus + model.penalty();
      fit_terms(rows_, {kPartsTolerance, 60, 0.01, least}, model, context_);
    });
    double most = -kInf;
    for (const Model& model : models) {
      Components parts = model.components(rows_.points.total);
      if (!obeys_constraint(parts)) continue;
      // A part is widened by the standard error of its place.
      const double least = rows_.points.log_unit / kMostErrorOfLogOdds;
      for (Index k = 0; k < parts.size(); ++k) {
        const Index p = model.find(mean_of(k));
        if (p == Model::kNone || !(model.information(p, p) > 0)) continue;
        const double precision = std::sqrt(model.information(p, p));
        parts[k].sd = combined_sd(parts[k].sd, 1 / std::max(precision, least));
      }
      add(parts, static_cast<double>(model.terms.size()),
          model.score() + bonus);
      most = std::max(most, scores_.back());
    }
    return most;
  }

  // The maximum-likelihood prior itself, which needs no fitting.
  void enter_atoms(Components atoms, double log_likelihood) {
    const auto count = static_cast<double>(atoms.size());
    if (!obeys_constraint(atoms)) return;
    for (Component& atom : atoms)
      atom.sd = 1 / std::sqrt(std::max(atom.weight, 1.0));
    add(atoms, 2 * count - 1, log_likelihood - kPerParameter * (3 * count - 1));
  }

  AveragedPrior average(const Points& points) {
    const std::vector<double> shares = model_shares(scores_, kNegligible);
    AveragedPrior prior{{}, 0};
    std::vector<double> factors;  // of each part's weight
    for (Index m = 0; m < members_.size(); ++m) {
      if (!(shares[m] > 0)) continue;
      prior.parameters += shares[m] * members_[m].parameters;
      for (const Component& part : members_[m].components) {
        prior.components.push_back(part);
        factors.push_back(shares[m]);
      }
    }
    set_uncertainty(points, prior.components);
    for (Index k = 0; k < factors.size(); ++k)
      prior.components[k].weight *= factors[k];
    return prior;
  }

 private:
  bool obeys_constraint(const Components& parts) const {
    double off_zero = 0, below = 0;
    for (const Component& part : parts) {
      const double gap = part.mean - zero_;
      if (constraint_ == Constraint::kCentred && gap != 0 &&
          std::fabs(gap) < kBesideMean && part.sd < kBesideSd)
        return false;
      if (gap == 0 && part.sd == 0) continue;
      off_zero += part.weight;
      below += part.weight * normal_cdf(-gap / part.sd);
    }
    return constraint_ != Constraint::kNonnegative ||
           !(below > kMostBelow * off_zero);
  }

  void add(const Components& parts, double parameters, double score) {
    best_ = std::max(best_, score);
    members_.push_back({parts, parameters});
    scores_.push_back(score);
  }

  FitRows rows_;
  Constraint constraint_;
  double zero_;
  Context& context_;
  std::vector<AveragedPrior> members_;
  std::vector<double> scores_;
  double best_ = -kInf;
};

// The atoms from which the members start. They are those for normal errors,
// made about as wide as the t errors.
Npmle starting_fit(Points points, const ErrorLaw& law, Context& context) {
  // Their places must be settled, or the units would decide between maxima.
  const double tolerance = std::max(1e-6, 1e-10 * total_weight(points));
  if (law.df >= kNormalDf)
    return fit_npmle(points, {}, law, tolerance, kMostSettled, context);
  for (Point& point : points) point.s *= std::sqrt(1 + 2 / law.df);
  return fit_npmle(points, {}, {}, 1e3 * tolerance, kMostSettled, context);
}

// Longer and longer mixtures, while they gain.
void walk_merge_path(const Components& atoms, double zero,
                     ModelAverage& average, Context& context) {
  double best = -kInf;
  int stale = 0;
  for (const Components& step : merge_path(atoms, 1, kLongestPath, context)) {
    const double score = average.enter(path_models(step, zero));
    stale = score > best || step.size() <= 2 ? 0 : stale + 1;
    best = std::max(best, score);
    if (stale >= kPatience) break;
  }
}

AveragedPrior fit_cluster(const Points& raw, const Assumptions& assumed,
                          Context& context) {
  const double widest = widest_for(raw);
  const Constraint constraint = assumed.constraint;
  const bool symmetric = constraint == Constraint::kSymmetric;
  Component cover = background(raw, symmetric ? 0.0 : missing_value(), widest);
  cover.weight = total_weight(raw);
  if (cover.weight < 1.5) {
    // One observation says nothing about its prior but where it lies.
    cover.sd = std::max(cover.sd, std::min({10 * raw[0].s, widest, kLargestS}));
    return {{cover}, 1};
  }
  const Cluster cluster(raw, context);
  const double zero = assumed.zero_matters ? cluster.zero() : missing_value();
  const bool has_zero = !std::isnan(zero);
  if (symmetric && !has_zero) return {{cover}, 1};
  const bool bounded = constraint == Constraint::kNonnegative && has_zero;

  const Points& points = cluster.points();
  const ErrorLaw law{assumed.errors.df,
                     assumed.errors.spline.in_unit(cluster.unit())};
  Npmle start = starting_fit(points, law, context);
  const double finest = least_s(points);
  for (Component& atom : start.atoms) {
    if (bounded) atom.mean = std::max(atom.mean, zero);
  }
  const Components atoms = join_neighbours(
      start.atoms, [finest](double /*x*/) { return finest / 10; });

  ModelAverage average(points, law, constraint, zero, context);
  if (bounded) {
    average.enter(positive_models(atoms, zero), kPerParameter);
  } else if (has_zero) {
    average.enter(concentric_models(atoms, zero, symmetric ? 3 : 1));
  }
  if (symmetric) {
    average.enter(plateau_models(atoms, zero));
  } else {
    walk_merge_path(atoms, zero, average, context);
    if (!bounded && atoms.size() > 1)
      average.enter(tied_models(atoms, zero, points),
                    points[0].count.exists() ? 0 : -kPerParameter / 2);
    if (atoms.size() > kLongestPath)
      average.enter_atoms(
          atoms,
          points[0].count.exists()
              ? start.log_likelihood
              : kLogRootTwoPi * cover.weight +
                    log_likelihood(Prior(atoms),
                                   observations_of(PointRows(points), law),
                                   context));
  }
  AveragedPrior prior = average.average(points);
  if (prior.components.empty()) return {{cover}, 1};
  prior.components = simplify(prior.components, std::max(finest, 0.25), zero,
                              symmetric, context);
  prior.components.push_back(background(
      points, symmetric ? zero : missing_value(), widest / cluster.unit()));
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
  if (clusters.size() > 1 && (assumed.constraint == Constraint::kNone ||
                              assumed.constraint == Constraint::kCentred))
    whole.components.push_back(
        background(points, missing_value(), widest_for(points)));
  return whole;
}

// The searches run from left to right, and may end at different maxima for x
// and for -x. So the points are always fitted with their longer tail on the
// right.
AveragedPrior fit_either_way(Points points, const Assumptions& assumed,
                             Context& context) {
  const double middle = quantile_of(points, &Point::x, 0.5);
  if (points.back().x - middle >= middle - points.front().x)
    return fit_clusters(points, assumed, context);
  for (Point& point : points)
    point = {-point.x,
             -point.offset,
             point.s,
             point.weight,
             {point.count.others, point.count.events}};
  context.sort(points.begin(), points.end(), by_position);
  AveragedPrior prior = fit_clusters(points, assumed, context);
  for (Component& part : prior.components) {
    part.mean = 0 - part.mean;
    part.offset = 0 - part.offset;
  }
  std::reverse(prior.components.begin(), prior.components.end());
  return prior;
}

}  // namespace

AveragedPrior fit_auto_prior(const Points& points, const Assumptions& assumed,
                             Context& context) {
  if (points.empty())
    throw std::runtime_error("No row is left to fit a prior to.");
  if (assumed.constraint != Constraint::kNonnegative)
    return fit_either_way(points, assumed, context);
  // Rows far below zero all say the same, and must not stretch the candidates.
  Points raised = points;
  for (Point& point : raised) {
    if (point.x < -4 * point.s)
      point = {-4 * point.s, 0, point.s, point.weight};
  }
  context.sort(raised.begin(), raised.end(), by_position);
  AveragedPrior prior = fit_clusters(raised, assumed, context);
  prior.components =
      make_nonnegative(prior.components, quantile_of_s(raised, 0.05));
  return prior;
}

}  // namespace ebkernel
