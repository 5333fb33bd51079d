#include "bayes/prior.h"

#include <utility>

namespace ebkernel {

void Features::set_levels(const Covariates& covariates, Index row) {
  levels.resize(covariates.factors.size());
  for (Index j = 0; j < levels.size(); ++j) {
    const Factor& factor = covariates.factors[j];
    const bool unseen = factor.codes[row] > static_cast<int>(factor.levels);
    levels[j] = unseen ? kNewLevel : factor.level_of(row);
  }
}

void Features::set_covariates(const Covariates& covariates, Index row) {
  columns.resize(covariates.columns.size());
  for (Index j = 0; j < columns.size(); ++j) {
    columns[j] = covariates.columns[j].at(row);
  }
  set_levels(covariates, row);
}

double Effect::at(const Features& row) const {
  double sum = intercept + curve_at(row);
  for (Index j = 0; j < cuts.size(); ++j) {
    if (row.log_s > cuts[j]) sum += jumps[j];
  }

  for (Index j = 0; j < slopes.size(); ++j) sum += slopes[j] * row.columns[j];
  return sum + levels_at(row);
}

bool Effect::constant() const {
  return curve.empty() && cuts.empty() && slopes.empty() && levels.empty();
}

double Candidate::extra_sd(const Features& row) const {
  double sd = extra.sd_at(row.error);
  for (Index j = 0; j < level_sds.size(); ++j) {
    if (row.levels[j] == Features::kNewLevel) {
      sd = combined_sd(sd, level_sds[j]);
    }
  }
  return sd;
}

double Candidate::variance_of_location(const Features& row) const {
  const Index size = centres.size();

  double sum = location_variance.at(row);
  for (Index j = 0; j < size; ++j) {
    double product = 0;
    for (Index k = 0; k < size; ++k) {
      product += covariance[j * size + k] * (row.columns[k] - centres[k]);
    }
    sum += product * (row.columns[j] - centres[j]);
  }
  return std::max(sum, 0.0);
}

Prior::Prior(Components components) {
  Group& group = candidates.emplace_back().groups.emplace_back();
  group.shape = normalised(std::move(components));
}

bool Prior::is_uncertain() const {
  for (const Candidate& candidate : candidates) {
    if (!candidate.centres.empty()) return true;
    if (!candidate.location_variance.constant()) return true;
  }

  for (const Group* group : groups()) {
    for (const Component& component : group->shape) {
      if (component.uncertainty > 0) return true;
    }
  }
  return false;
}

std::vector<const Group*> Prior::groups() const {
  std::vector<const Group*> all;
  for (const Candidate& candidate : candidates) {
    for (const Group& group : candidate.groups) all.push_back(&group);
  }
  return all;
}

std::vector<double> Prior::breaks() const {
  std::vector<double> places = knots;
  const auto add_cuts = [&](const Effect& effect) {
    places.insert(places.end(), effect.cuts.begin(), effect.cuts.end());
  };

  for (const Candidate& candidate : candidates) {
    add_cuts(candidate.location);
    add_cuts(candidate.log_scale);
    for (const Group& group : candidate.groups) add_cuts(group.logit);
  }
  return places;
}

void Prior::describe(const Covariates& covariates, Index row, double s,
                     double error, Features& out) const {
  out.error = error;
  if (!knots.empty()) out.set_s(knots, std::log(s / unit));
  out.set_covariates(covariates, row);
}

void Prior::place(const Features& row, std::vector<Placement>& out) const {
  out.clear();
  for (const Candidate& candidate : candidates) {
    Placement moved;
    moved.location = limit_size(candidate.location.at(row), kLargest / 2);
    moved.scale =
        std::exp(limit_size(candidate.log_scale.at(row), kMostLogScale));
    moved.location_sd = unit * std::sqrt(candidate.variance_of_location(row));
    moved.extra_sd = candidate.extra_sd(row);

    // The weights are the softmax of the logits.
    const Index first = out.size();
    double total = 0;
    for (const Group& group : candidate.groups) {
      out.push_back(group.moves ? moved : Placement());
      out.back().weight = std::exp(limit_size(group.logit.at(row), kMostLogit));
      total += out.back().weight;
    }

    for (Index k = first; k < out.size(); ++k) {
      out[k].weight *= candidate.share / total;
    }
  }
}

Components Prior::components(const std::vector<Placement>& placements) const {
  const std::vector<const Group*> all_groups = groups();

  Components all;
  for (Index g = 0; g < all_groups.size(); ++g) {
    for (const Component& component : all_groups[g]->shape) {
      all.push_back(placed(component, placements[g]));
      all.back().group = g;
    }
  }
  return all;
}

}  // namespace ebkernel
