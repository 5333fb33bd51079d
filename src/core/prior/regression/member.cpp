#include "prior/regression/member.h"

#include "prior/merging.h"
#include "prior/uncertainty.h"

namespace ebkernel {
namespace {

// Evenly spaced in s, this many rows give the average prior its mean to within
// a twentieth of the locations' sd. They are put in this many strata.
constexpr Index kAveragedRows = 512;
constexpr Index kStrata = 8;
// A row says nothing about a shape if it is this unlikely to come from it, or
// if its own fitted location takes more than this share of its variance.
constexpr double kLeastChance = 1e-3, kMostLeverage = 0.95;

double feature_at_knot(const Coordinates& coordinates, const Term& term,
                       Index knot) {
  if (term.basis == Basis::kSmooth)
    return coordinates.polynomials(knot, term.index);
  return coordinates.knots[knot] > term.cut ? 0.5 : -0.5;
}

// One predictor of the working model, times `factor`.
Effect effect_of(const SampledRows& sample, const Model& model, Index predictor,
                 double factor = 1) {
  Effect effect;
  for (const Term& term : model.terms) {
    if (term.predictor != predictor) continue;
    const double value = factor * term.value;
    if (term.basis == Basis::kOne) {
      effect.intercept += value;
    } else if (term.basis == Basis::kSmooth) {
      effect.curve.resize(sample.coordinates.knots.size());
      for (Index k = 0; k < effect.curve.size(); ++k)
        effect.curve[k] += value * feature_at_knot(sample.coordinates, term, k);
    } else if (term.basis == Basis::kStep) {
      effect.intercept -= value / 2;
      effect.cuts.push_back(term.cut);
      effect.jumps.push_back(value);
    } else {
      effect.slopes.resize(sample.columns.size());
      effect.slopes[term.index] = value;
    }
  }
  for (const RandomTerm& term : model.random) {
    if (term.predictor != predictor) continue;
    effect.levels.resize(sample.factors.size());
    std::vector<double>& levels = effect.levels[term.factor];
    levels.assign(term.effects.begin(), term.effects.end() - 1);
    for (double& level : levels) level *= factor;
  }
  return effect;
}

// Measured from the features' weighted mean, the variance leaves out that of
// the intercept, which the shape carries.
void set_location_variance(const SampledRows& sample, const Model& model,
                           Member& member, Context& context) {
  const Coordinates& coordinates = sample.coordinates;
  const arma::mat covariance =
      location_covariance(sample, model, false, context);
  const WorkingScores working(sample, model, kLocation, context);
  const double total = arma::accu(working.information) + 1e-300;
  std::vector<Index> of_s, of_columns;
  arma::vec centres(covariance.n_cols, arma::fill::zeros);
  for (Index p = 0; p < centres.n_elem; ++p) {
    const Term& term = model.terms[p];
    for (Index i = 0; i < sample.size(); ++i)
      centres[p] += working.information[i] * sample.feature(term, i) / total;
    if (term.basis != Basis::kOne)
      (term.of_s() ? of_s : of_columns).push_back(p);
  }
  const Index size = of_columns.empty() ? 0 : sample.columns.size();
  member.centres.resize(size);
  member.covariance.resize(size * size);
  for (const Index p : of_columns) {
    member.centres[model.terms[p].index] = centres[p];
    for (const Index q : of_columns)
      member.covariance[model.terms[p].index * size + model.terms[q].index] =
          covariance(p, q);
  }
  for (Index k = 0; k < coordinates.knots.size() && !of_s.empty(); ++k) {
    arma::vec gap(centres.n_elem, arma::fill::zeros);
    for (const Index p : of_s)
      gap[p] = feature_at_knot(coordinates, model.terms[p], k) - centres[p];
    member.location_variance.curve.push_back(arma::dot(gap, covariance * gap));
  }
  for (const RandomTerm& term : model.random) {
    if (term.predictor != kLocation) continue;
    member.location_variance.levels.resize(sample.factors.size());
    member.location_variance.levels[term.factor] = term.variances;
  }
}

// Where the fitted scale leaves the prior far narrower than the errors, the
// data cannot show how narrow it is. The posterior allows for that as it does
// for an uncertain location.
void allow_for_small_scale(const Coordinates& coordinates, const Model& model,
                           Member& member) {
  std::vector<double>& curve = member.location_variance.curve;
  curve.resize(coordinates.knots.size());
  const Effect& scale = member.log_scale;
  for (Index k = 0; k < curve.size(); ++k) {
    Features row;
    row.set_s(coordinates.knots, coordinates.knots[k]);
    const double sd =
        model.constant(sd_of(0)) *
        std::exp(Effect{0, scale.curve, scale.cuts, scale.jumps}.at(row));
    curve[k] += std::max(
        kLeastUncertainty * std::exp(2 * std::min(row.log_s, 100.0)) - sd * sd,
        0.0);
  }
}

// The sampled rows as observations of the shape that these `parts` share, each
// weighted by its chance of coming from them.
Points shape_points(const SampledRows& sample, const Model& model,
                    const Member& member, const std::vector<Index>& parts,
                    Context& context) {
  const arma::vec errors = location_errors(sample, model, context);
  Points points(sample.size());
  std::vector<double> leverage(sample.size()), scales(sample.size()),
      residuals(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    double chance = 0;
    for (const Index k : parts) chance += fit.chance[k];
    if (!errors.empty()) leverage[i] = square(errors[i]) * fit.complete;
    scales[i] = fit.scale;
    residuals[i] = fit.score[kLocation] / (fit.complete + 1e-300) / fit.scale;
    const bool used = chance > kLeastChance && leverage[i] < kMostLeverage;
    points[i].weight = used ? sample.points.weight[i] * chance : 0.0;
  });
  Features row;
  const double total = total_weight(points);
  double mean = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    if (!sample.log_s.empty())
      row.set_s(sample.coordinates.knots, sample.log_s[i]);
    row.set_covariates(sample.covariates, i);
    points[i].x = limit_size(
        (sample.given.x[i] - member.location.at(row)) / scales[i], kLargest);
    points[i].s =
        std::clamp(sample.error[i] / scales[i], kSmallestS, kLargestS);
    mean += points[i].weight / total * points[i].x;
  }
  // A fitted location takes the share `leverage` of a residual's variance.
  // The x of a count is biased, so its residual is taken from its score.
  for (Index i = 0; i < points.size(); ++i) {
    if (!sample.points.counts.empty())
      points[i].count = sample.points.counts[i];
    const double residual = points[i].count.exists()
                                ? sample.coordinates.unit * residuals[i]
                                : points[i].x - mean;
    if (leverage[i] > 0 && points[i].weight > 0)
      points[i].x += residual * (1 / std::sqrt(1 - leverage[i]) - 1);
  }
  drop_weightless(points);
  return merge_sorted(std::move(points), context);
}

// The spike is as uncertain as a part with its share of the sampled rows.
Group spike_group(const SampledRows& sample, const Model& model,
                  Context& context) {
  Points points(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    points[i] = {0, 0, sample.error[i],
                 sample.points.weight[i] * (fit.chance[model.spike] + 1e-9)};
  });
  Components spike{{0, 0, 0, total_weight(points)}};
  set_uncertainty(points, spike);
  spike[0].weight = 1;
  return {spike, false, effect_of(sample, model, odds_of(model.spike))};
}

// Strata of rows with like placements, each as its mean and its spread.
void add_average(const Group& group, std::vector<Placement> rows,
                 bool exact_spread, Components& out) {
  const auto less = [](const Placement& a, const Placement& b) {
    return a.location != b.location ? a.location < b.location
                                    : a.scale < b.scale;
  };
  std::sort(rows.begin(), rows.end(), less);
  const Index strata =
      less(rows.front(), rows.back()) ? std::min(kStrata, rows.size()) : 1;
  for (Index k = 0; k < strata; ++k) {
    for (const Component& component : group.shape) {
      Components copies;
      for (Index i = k * rows.size() / strata;
           i < (k + 1) * rows.size() / strata; ++i)
        copies.push_back(placed(component, rows[i]));
      drop_weightless(copies);
      if (copies.empty()) continue;
      Component& merged = out.emplace_back(merge_all(copies));
      if (!exact_spread)
        merged.sd = component.mean > 0
                        ? merged.mean * (component.sd / component.mean)
                        : 0.0;
    }
  }
}

}  // namespace

Member member_without_shape(const SampledRows& sample, const Model& model,
                            Context& context) {
  Member member;
  member.log_scale = effect_of(sample, model, kLogScale);
  if (model.is_free(kLocation)) {
    member.location =
        effect_of(sample, model, kLocation, sample.coordinates.unit);
    member.location.intercept += sample.coordinates.centre;
  }
  if (model.varies(kLocation))
    set_location_variance(sample, model, member, context);
  if (!member.log_scale.curve.empty() || !member.log_scale.cuts.empty())
    allow_for_small_scale(sample.coordinates, model, member);
  return member;
}

double add_shapes(const SampledRows& sample, const Model& model,
                  const Assumptions& assumed, Member& member,
                  Context& context) {
  Assumptions of_shape = assumed;
  of_shape.zero_matters = assumed.zero_matters && !model.is_free(kLocation);
  // Rows that were divided by unequal scales have no spline in common.
  if (model.varies(kLogScale)) of_shape.errors.spline = {};
  // Parts whose relative weights and places never change share one shape.
  const Index second = second_part(model);
  const bool second_apart =
      second != Model::kNone && model.varies(odds_of(second));
  const bool spike_apart = model.spike != Model::kNone &&
                           (model.is_free(kLocation) || second_apart ||
                            model.varies(odds_of(model.spike)));
  std::vector<std::vector<Index>> sets{{0}};
  if (model.spike != Model::kNone && !spike_apart)
    sets[0].push_back(model.spike);
  if (second != Model::kNone)
    (second_apart ? sets.emplace_back() : sets[0]).push_back(second);
  std::vector<AveragedPrior> shapes(sets.size());
  context.for_each(sets.size(), [&](Index k) {
    const Points points = shape_points(sample, model, member, sets[k], context);
    if (!points.empty()) shapes[k] = fit_auto_prior(points, of_shape, context);
  });
  if (shapes.front().components.empty() || shapes.back().components.empty())
    return 0;
  double parameters = 0;
  for (const AveragedPrior& shape : shapes) {
    parameters += shape.parameters;
    member.groups.push_back(
        {Prior(shape.components).members[0].groups[0].shape, true, {}});
  }
  if (second_apart) {
    member.groups[1].logit = effect_of(sample, model, odds_of(second));
  } else if (second != Model::kNone) {
    member.groups[0].logit.intercept =
        std::log1p(std::exp(limit_size(model.constant(odds_of(second)), 40)));
  }
  if (spike_apart) member.groups.push_back(spike_group(sample, model, context));
  return parameters + static_cast<double>(member.groups.size() - 1);
}

Components average_prior(const SampledRows& sample, const Prior& prior,
                         Constraint constraint, Context& context) {
  const std::vector<const Group*> groups = prior.groups();
  std::vector<std::vector<Placement>> rows(groups.size());
  for (Index i = 0; i < sample.size(); i += sample.size() / kAveragedRows + 1) {
    const auto placements =
        prior.place(sample.covariates, i, sample.given.s[i], sample.given.s[i]);
    for (Index g = 0; g < groups.size(); ++g)
      rows[g].emplace_back(placements[g]).weight *= sample.points.weight[i];
  }
  Components average;
  for (Index g = 0; g < groups.size(); ++g)
    add_average(*groups[g], rows[g], constraint != Constraint::kNonnegative,
                average);
  if (constraint == Constraint::kNonnegative || average.size() > 2000)
    return average;
  // It is only shown and passed on, so it is merged as for a thousand rows.
  const double factor = 1000 / total_weight(average);
  for (Component& component : average) {
    component = {component.mean / prior.unit, 0, component.sd / prior.unit,
                 component.weight * factor};
  }
  average =
      simplify(average, 0.5, 0, constraint == Constraint::kSymmetric, context);
  for (Component& component : average) {
    component = {limit_size(component.mean * prior.unit, kLargest), 0,
                 std::min(component.sd * prior.unit, kLargestS),
                 component.weight};
  }
  return average;
}

}  // namespace ebkernel
