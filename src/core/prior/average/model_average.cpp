#include "prior/average/model_average.h"

namespace ebkernel {
namespace {

// Candidates this far below the best, in log weight, are left out. Their
// share would be under 1%.
constexpr double kNegligible = 5;
// A hump in a candidate this near to the best casts doubt on an atom, up to
// this variance.
constexpr double kRivalReach = 3;
constexpr double kWidestRival = 0.5;

// In log likelihood. An atom with a free location pays extra: it sits on the
// edge of the parameter space, and it makes intervals too short when wrong.
double penalty(const Model& model) {
  constexpr double kPerFreeAtom = 0.75;
  double sum = kPerParameter * (static_cast<double>(model.parameters()) -
                                (model.favoured ? 1 : 0));
  for (const Part& part : model.parts) {
    if (part.scale_freedom == Freedom::kFixed &&
        part.location_freedom != Freedom::kFixed) {
      sum += kPerFreeAtom;
    }
  }
  return sum;
}

double score(const Model& model) {
  return model.log_likelihood - penalty(model);
}

}  // namespace

std::vector<double> model_shares(const std::vector<double>& scores,
                                 double negligible) {
  double best = -kInf;
  for (const double each : scores) best = std::max(best, each);
  std::vector<double> shares(scores.size());
  double total = 0;
  for (Index k = 0; k < shares.size(); ++k)
    total += shares[k] =
        std::fmax(std::exp(scores[k] - best) - std::exp(-negligible), 0.0);
  for (double& share : shares) share = total > 0 ? share / total : 0.0;
  return shares;
}

ModelAverage::ModelAverage(const Points& points, const ErrorLaw& law,
                           Allowed allowed, Context& context)
    : points_(points, law, Precision::kFair),
      resolution_(points, context),
      allowed_(std::move(allowed)),
      context_(context) {}

double ModelAverage::needed(const Model& model) const {
  return best_ - kNegligible + penalty(model);
}

double ModelAverage::enter(std::vector<Model> models, double ceiling) {
  models.erase(std::remove_if(
                   models.begin(), models.end(),
                   [&](const Model& model) { return ceiling < needed(model); }),
               models.end());
  context_.for_each(models.size(), [&](Index k) {
    fit_parts(points_, needed(models[k]), models[k], context_);
  });
  double most = missing_value();
  for (const Model& model : models) most = std::fmax(most, add(model));
  return most;
}

double ModelAverage::add(const Model& fitted) {
  if (!std::all_of(fitted.parts.begin(), fitted.parts.end(), allowed_))
    return -kInf;
  best_ = std::max(best_, score(fitted));
  models_.push_back(fitted);
  return score(fitted);
}

double ModelAverage::rival_width(const Part& atom) const {
  double widest = 0;
  for (const Model& model : models_) {
    const double belief =
        std::min((score(model) - best_ + kRivalReach) / 2, 1.0);
    if (!(belief > 0)) continue;
    for (const Part& part : model.parts) {
      const double sd = std::fabs(part.scale);
      if (part.shape != &normal_shape() || part.count < atom.count ||
          std::fabs(part.location - atom.location) > sd)
        continue;
      widest = std::max(widest, belief * std::min(sd * sd, kWidestRival));
    }
  }
  return std::sqrt(widest);
}

AveragedPrior ModelAverage::average() const {
  std::vector<double> scores;
  scores.reserve(models_.size());
  for (const Model& model : models_) scores.push_back(score(model));
  const std::vector<double> shares = model_shares(scores, kNegligible);
  AveragedPrior prior{{}, 0};
  for (Index k = 0; k < models_.size(); ++k) {
    const Model& model = models_[k];
    const double share = shares[k];
    if (!(share > 0)) continue;
    prior.parameters += share * static_cast<double>(model.parameters());
    for (const Part& part : model.parts) {
      for (const Component& unit : part.shape->components) {
        // A location is known only to within its standard error, so the part is
        // widened by as much.
        const double sd =
            std::sqrt(square(part.scale * unit.sd) + part.location_variance);
        prior.components.push_back(
            {part.location + part.scale * unit.mean, 0, sd,
             share * part.count * unit.weight,
             std::max(resolution_.doubt(sd, part.count),
                      part.scale == 0 ? rival_width(part) : 0.0)});
      }
    }
  }
  return prior;
}

}  // namespace ebkernel
