#include "bayes/prior.h"

#include <utility>

namespace ebkernel {
namespace {

// The scale stays within exp(-30) and exp(30) for any covariates.
constexpr double kMostLogScale = 30;

double variance_of_location(const Member& member, const Features& row) {
  double sum = member.location_variance.at(row);
  const Index size = member.centres.size();
  for (Index j = 0; j < size; ++j) {
    double product = 0;
    for (Index k = 0; k < size; ++k) {
      product += member.covariance[j * size + k] *
                 (row.columns[k] - member.centres[k]);
    }
    sum += product * (row.columns[j] - member.centres[j]);
  }
  return std::max(sum, 0.0);
}

}  // namespace

void Features::set_s(const std::vector<double>& knots, double log_of_s) {
  log_s = std::max(knots.front(), std::min(knots.back(), log_of_s));
  knot = stretch_of(knots.data(), knots.size() - 1, log_s);
  beyond = (log_s - knots[knot]) / (knots[knot + 1] - knots[knot]);
}

void Features::set_covariates(const Covariates& covariates, Index row) {
  columns.resize(covariates.columns.size());
  levels.resize(covariates.factors.size());
  for (Index j = 0; j < columns.size(); ++j)
    columns[j] = covariates.columns[j].at(row);
  for (Index j = 0; j < levels.size(); ++j) {
    const Factor& factor = covariates.factors[j];
    const bool unseen = factor.codes[row] > static_cast<int>(factor.levels);
    levels[j] = unseen ? kNewLevel : factor.level_of(row);
  }
}

double Effect::at(const Features& row) const {
  double sum = intercept;
  if (!curve.empty()) {
    sum +=
        curve[row.knot] + row.beyond * (curve[row.knot + 1] - curve[row.knot]);
  }
  for (Index j = 0; j < cuts.size(); ++j)
    sum += row.log_s > cuts[j] ? jumps[j] : 0.0;
  for (Index j = 0; j < slopes.size(); ++j) sum += slopes[j] * row.columns[j];
  for (Index j = 0; j < levels.size(); ++j) {
    if (row.levels[j] < levels[j].size()) sum += levels[j][row.levels[j]];
  }
  return sum;
}

bool Effect::constant() const {
  return curve.empty() && cuts.empty() && slopes.empty() && levels.empty();
}

Prior::Prior(Components components) {
  const double total = total_weight(components);
  for (Component& component : components) component.weight /= total;
  drop_weightless(components);
  members.emplace_back().groups.emplace_back().shape = std::move(components);
}

bool Prior::plain() const {
  return members.size() == 1 && members[0].groups.size() == 1 &&
         !members[0].groups[0].moves;
}

std::vector<const Group*> Prior::groups() const {
  std::vector<const Group*> all;
  for (const Member& member : members) {
    for (const Group& group : member.groups) all.push_back(&group);
  }
  return all;
}

std::vector<Placement> Prior::place(const Covariates& covariates, Index row,
                                    double s, double error) const {
  Features features{error};
  if (!knots.empty()) features.set_s(knots, std::log(s / unit));
  features.set_covariates(covariates, row);
  std::vector<Placement> placements(groups().size());
  place(features, placements.data());
  return placements;
}

Components Prior::components(const std::vector<Placement>& placements) const {
  Components all;
  Index number = 0;
  for (const Group* group : groups()) {
    for (const Component& each : group->shape)
      all.emplace_back(placed(each, placements[number])).group = number;
    ++number;
  }
  return all;
}

void Prior::place(const Features& row, Placement* out) const {
  for (const Member& member : members) {
    const Index size = member.groups.size();
    const double log_scale =
        limit_size(member.log_scale.at(row), kMostLogScale);
    Placement moved{1, limit_size(member.location.at(row), kLargest / 2),
                    log_scale == 0 ? 1.0 : std::exp(log_scale),
                    unit * std::sqrt(variance_of_location(member, row)),
                    member.extra.sd_at(row.error)};
    for (Index j = 0; j < member.level_sds.size(); ++j) {
      if (row.levels[j] == Features::kNewLevel)
        moved.extra_sd = combined_sd(moved.extra_sd, member.level_sds[j]);
    }
    double most = -kInf;
    for (Index k = 0; k < size; ++k) {
      out[k] = member.groups[k].moves ? moved : Placement();
      out[k].weight = limit_size(member.groups[k].logit.at(row), 50);
      most = std::max(most, out[k].weight);
    }
    double total = 0;
    for (Index k = 0; k < size; ++k) {
      total += out[k].weight =
          out[k].weight == most ? 1.0 : std::exp(out[k].weight - most);
    }
    for (Index k = 0; k < size; ++k) out[k].weight *= member.share / total;
    out += size;
  }
}

}  // namespace ebkernel
