#include "prior/auto_prior.h"

#include "prior/candidates.h"
#include "prior/clusters.h"
#include "prior/merging.h"
#include "prior/npmle.h"

namespace ebkernel {
namespace {

// The longest mixture that is refitted along the merge path.
constexpr Index kLongestPath = 20;
// Candidates this far below the best, in log weight, are left out.
constexpr double kNegligible = 5;

// In log likelihood. An atom with a free location pays extra: it sits on the
// edge of the parameter space, and it makes intervals too short when wrong.
double penalty(const Model& model) {
  constexpr double kPerParameter = 1.5;
  constexpr double kPerFreeAtom = 0.75;
  double sum = kPerParameter * static_cast<double>(model.parameters());
  for (const Part& part : model.parts) {
    if (part.scale_freedom == Freedom::kFixed &&
        part.location_freedom != Freedom::kFixed) {
      sum += kPerFreeAtom;
    }
  }
  return sum;
}

class Contest {
 public:
  Contest(const Points& points, Context& context)
      : points_(points), context_(context) {}

  // Fits those of the models that could matter even at the `ceiling` on the
  // log likelihood; false if there are none.
  bool enter(std::vector<Model> models, double ceiling) {
    models.erase(std::remove_if(models.begin(), models.end(),
                                [&](const Model& model) {
                                  return ceiling < needed(model);
                                }),
                 models.end());
    context_.for_each(models.size(), [&](Index k) {
      fit_model(points_, needed(models[k]), models[k], context_);
    });
    for (const Model& model : models) add(model);
    return !models.empty();
  }

  void add(const Model& fitted) {
    best_ = std::max(best_, score(fitted));
    models_.push_back(fitted);
  }

  AveragedPrior average() const {
    double total = 0;
    for (const Model& model : models_) total += weight(model);
    AveragedPrior prior{{}, 0};
    for (const Model& model : models_) {
      const double share = weight(model) / total;
      if (share == 0) continue;
      prior.parameters += share * static_cast<double>(model.parameters());
      for (const Part& part : model.parts)
        append(part, share, prior.components);
    }
    return prior;
  }

 private:
  // The log likelihood below which a model would get no weight.
  double needed(const Model& model) const {
    return best_ - kNegligible + penalty(model);
  }

  double score(const Model& model) const {
    return model.log_likelihood - penalty(model);
  }

  // Falls to zero continuously, so that rounding cannot make the prior jump.
  double weight(const Model& model) const {
    return std::max(std::exp(score(model) - best_) - std::exp(-kNegligible),
                    0.0);
  }

  // A location is known only to within its standard error. Widening the part
  // by as much carries that doubt into the posteriors.
  static void append(const Part& part, double share, Components& out) {
    for (const Component& unit : part.shape->components) {
      out.push_back(
          {part.location + part.scale * unit.mean, 0,
           std::sqrt(square(part.scale * unit.sd) + part.location_variance),
           share * part.count * unit.weight});
    }
  }

  const Points& points_;
  Context& context_;
  std::vector<Model> models_;
  double best_ = -kInf;
};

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
// seen so far.
Component background(const Points& points) {
  const double low = points.front().x;
  const double high = points.back().x;
  return {low / 2 + high / 2, 0,
          std::min(combined_sd(high / 2 - low / 2, 3 * points.front().s),
                   kLargestS),
          0.1};
}

AveragedPrior fit_cluster(const Points& raw, Context& context) {
  if (raw.size() == 1 && raw[0].weight < 1.5) {
    // One observation says nothing about its prior but where it lies.
    return {{{raw[0].x, 0, std::min(10 * raw[0].s, kLargestS), raw[0].weight}},
            1};
  }
  const Cluster cluster(raw, context);
  const Points& points = cluster.points();
  // The candidates start from these atoms, so their places must be settled.
  const double tolerance = std::max(1e-6, 1e-10 * total_weight(points));
  const Npmle npmle = fit_npmle(points, {}, tolerance, context);
  const double ceiling = npmle.log_likelihood + npmle.gap;
  const double finest = least_s(points);
  const Components atoms = join_neighbours(
      npmle.atoms, [finest](double /*x*/) { return finest / 10; });

  Contest contest(points, context);
  contest.enter(shape_models(atoms, cluster.zero()), ceiling);
  for (const Components& step : merge_path(atoms, 1, kLongestPath, context)) {
    if (!contest.enter(path_models(step, cluster.zero()), ceiling)) break;
  }
  if (atoms.size() > kLongestPath)
    contest.add(atoms_as_model(atoms, npmle.log_likelihood));
  AveragedPrior prior = contest.average();
  prior.components =
      simplify(prior.components, std::max(finest, 0.25), cluster.zero());
  prior.components.push_back(background(points));
  for (Component& component : prior.components)
    component = cluster.restore(component);
  return prior;
}

}  // namespace

AveragedPrior fit_auto_prior(const Points& points, Context& context) {
  const std::vector<Points> clusters = split_clusters(points);
  AveragedPrior whole{{}, static_cast<double>(clusters.size() - 1)};
  for (const Points& cluster : clusters) {
    context.poll();
    const AveragedPrior prior = fit_cluster(cluster, context);
    whole.components.insert(whole.components.end(), prior.components.begin(),
                            prior.components.end());
    whole.parameters += prior.parameters;
  }
  if (clusters.size() > 1) whole.components.push_back(background(points));
  return whole;
}

}  // namespace ebkernel
