#include "prior/average/model_average.h"

#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// A candidate this far below the best in score would have a share under 1%.
constexpr double kNegligibleScore = 5;
// In log likelihood. The components' means are then right to a thirtieth of
// their standard errors, and the last step squares that.
constexpr double kCandidateTolerance = 1e-3;
constexpr int kCandidateSteps = 60;
// The shapes that begin at zero have up to this share of their mass below it.
constexpr double kMostBelow = 0.04;
// A component with a mean and an sd below these, in typical errors, could be
// what an empirical null left of the shared error.
constexpr double kBesideMean = 1.4, kBesideSd = 0.85;
// A quasi-likelihood has only the rows' means and variances right, and what it
// gets wrong can pass for detail in the prior. So each parameter pays this much
// more of its penalty, and a single normal keeps at least this share. They gave
// the least error on the simulated and the real records of bench/records.R.
constexpr double kQuasiPenalty = 0.5;
constexpr double kNormalShare = 0.4;

bool has_narrow_component_beside(const Components& components, double zero) {
  return std::any_of(
      components.begin(), components.end(), [zero](const Component& each) {
        const double gap = std::fabs(each.mean - zero);
        return gap != 0 && gap < kBesideMean && each.sd < kBesideSd;
      });
}

bool reaches_below(const Components& components, double zero) {
  double off_zero = 0;
  double below = 0;
  for (const Component& component : components) {
    const double gap = component.mean - zero;
    if (gap == 0 && component.sd == 0) continue;

    off_zero += component.weight;
    below += component.weight * normal_cdf(-gap / component.sd);
  }
  return below > kMostBelow * off_zero;
}

}  // namespace

ModelAverage::ModelAverage(const Points& points, const Likelihood& likelihood,
                           Constraint constraint, double zero, Context& context)
    : points_(points),
      rows_{PointBlocks(points, likelihood, Precision::kFair)},
      constraint_(constraint),
      zero_(zero),
      context_(context) {}

double ModelAverage::enter(Models models, double bonus) {
  // The largest go first. A fit stops once it could not come to matter.
  context_.for_each(models.size(), [&](Index k) {
    Model& model = models[models.size() - 1 - k];
    const double least = best_ - kNegligibleScore - bonus + model.penalty();
    const Climb climb{kCandidateTolerance, kCandidateSteps, kColdDamping,
                      least};
    fit_terms(rows_, climb, model, context_);
  });

  double best = -kInf;
  for (const Model& model : models) {
    Components components = model.components(rows_.points.total);
    if (!obeys_constraint(components) || runs_away(model, components)) continue;

    widen_by_standard_errors(model, components);
    double score = model.score() + bonus;
    if (rows_.points.likelihood.quasi) score -= kQuasiPenalty * model.penalty();
    add(components, static_cast<double>(model.terms.size()), score);
    best = std::max(best, score);
  }
  return best;
}

void ModelAverage::enter_atoms(Components atoms, double log_likelihood) {
  if (!obeys_constraint(atoms) || runs_away({}, atoms)) return;

  // Each is widened by about the standard error of its mean.
  for (Component& atom : atoms) {
    atom.sd = 1 / std::sqrt(std::max(atom.weight, 1.0));
  }

  // As in Model::penalty(), an atom also pays for the sd that it lacks.
  const auto count = static_cast<double>(atoms.size());
  add(atoms, 2 * count - 1, log_likelihood - kPerParameter * (3 * count - 1));
}

std::vector<double> ModelAverage::candidate_shares() const {
  std::vector<double> shares = model_shares(scores_, kNegligibleScore);
  if (!rows_.points.likelihood.quasi) return shares;

  const auto is_one_normal = [](const AveragedPrior& candidate) {
    return candidate.components.size() == 1 && candidate.parameters == 2;
  };
  const auto normal =
      std::find_if(candidates_.begin(), candidates_.end(), is_one_normal);
  if (normal == candidates_.end()) return shares;

  for (double& share : shares) share *= 1 - kNormalShare;
  shares[static_cast<Index>(normal - candidates_.begin())] += kNormalShare;
  return shares;
}

AveragedPrior ModelAverage::average() const {
  const std::vector<double> shares = candidate_shares();

  AveragedPrior prior{{}, 0};
  std::vector<double> component_shares;
  for (Index m = 0; m < candidates_.size(); ++m) {
    if (!(shares[m] > 0)) continue;

    prior.parameters += shares[m] * candidates_[m].parameters;
    for (const Component& component : candidates_[m].components) {
      prior.components.push_back(component);
      component_shares.push_back(shares[m]);
    }
  }

  // A component's uncertainty depends on its weight within its own candidate.
  set_uncertainty(points_, rows_.points.likelihood, prior.components);
  for (Index k = 0; k < component_shares.size(); ++k) {
    prior.components[k].weight *= component_shares[k];
  }
  return prior;
}

bool ModelAverage::obeys_constraint(const Components& components) const {
  if (constraint_ == Constraint::kCentred) {
    return !has_narrow_component_beside(components, zero_);
  }
  if (constraint_ == Constraint::kNonnegative) {
    return !reaches_below(components, zero_);
  }
  return true;
}

// Lifts with no events in one arm can pull a component out beyond all the rows,
// and so can stretch a shape whose scale has no ridge.
bool ModelAverage::runs_away(const Model& model,
                             const Components& components) const {
  const PointBlocks& points = rows_.points;
  if (!points.likelihood.lifts) return false;

  const double widest = points.likelihood.rules().widest / points.link_units;
  const double margin = widest / 3;
  return std::any_of(
      components.begin(), components.end(), [&](const Component& each) {
        const bool beyond = each.mean < points_.front().x - margin ||
                            each.mean > points_.back().x + margin;
        const bool too_wide = model.is_free(kLogScale) && each.sd > widest;
        return too_wide || (beyond && each.mean != zero_);
      });
}

void ModelAverage::widen_by_standard_errors(const Model& model,
                                            Components& components) const {
  const PointBlocks& points = rows_.points;
  const double least_root =
      points.link_units / points.likelihood.rules().largest_mean_error;

  for (Index k = 0; k < components.size(); ++k) {
    const Index p = model.find(mean_of(k));
    if (p == Model::kNone || !(model.information(p, p) > 0)) continue;

    const double error =
        1 / std::max(std::sqrt(model.information(p, p)), least_root);
    components[k].sd = combined_sd(components[k].sd, error);
  }
}

void ModelAverage::add(const Components& components, double parameters,
                       double score) {
  best_ = std::max(best_, score);
  candidates_.push_back({components, parameters});
  scores_.push_back(score);
}

}  // namespace ebkernel
