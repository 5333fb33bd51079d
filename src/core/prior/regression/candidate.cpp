#include "prior/regression/candidate.h"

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
  if (term.basis == Basis::kSmooth) {
    return coordinates.polynomials(knot, term.index);
  }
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
      for (Index k = 0; k < effect.curve.size(); ++k) {
        effect.curve[k] += value * feature_at_knot(sample.coordinates, term, k);
      }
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
                           Candidate& candidate, Context& context) {
  const Coordinates& coordinates = sample.coordinates;
  const arma::mat covariance =
      location_covariance(sample, model, false, context);
  const WorkingScores working(sample, model, kLocation, context);
  const double total = arma::accu(working.information) + kTiny;
  std::vector<Index> of_s, of_columns;
  arma::vec centres(covariance.n_cols, arma::fill::zeros);

  for (Index p = 0; p < centres.n_elem; ++p) {
    const Term& term = model.terms[p];
    for (Index i = 0; i < sample.size(); ++i) {
      centres[p] += working.information[i] * sample.feature(term, i) / total;
    }
    if (term.basis != Basis::kOne) {
      (term.of_s() ? of_s : of_columns).push_back(p);
    }
  }

  const Index size = of_columns.empty() ? 0 : sample.columns.size();
  candidate.centres.resize(size);
  candidate.covariance.resize(size * size);
  for (const Index p : of_columns) {
    candidate.centres[model.terms[p].index] = centres[p];
    for (const Index q : of_columns) {
      candidate.covariance[model.terms[p].index * size + model.terms[q].index] =
          covariance(p, q);
    }
  }

  for (Index k = 0; k < coordinates.knots.size() && !of_s.empty(); ++k) {
    arma::vec gap(centres.n_elem, arma::fill::zeros);
    for (const Index p : of_s) {
      gap[p] = feature_at_knot(coordinates, model.terms[p], k) - centres[p];
    }
    candidate.location_variance.curve.push_back(
        arma::dot(gap, covariance * gap));
  }

  for (const RandomTerm& term : model.random) {
    if (term.predictor != kLocation) continue;
    candidate.location_variance.levels.resize(sample.factors.size());
    candidate.location_variance.levels[term.factor] = term.variances;
  }
}

// What the working model says about a row, for fitting a shape to it.
struct ShapeRow {
  double weight = 0;    // times its chance of coming from the shape
  double leverage = 0;  // the share of its variance that its location takes
  double scale = 1;
  double score_residual = 0;  // its score over its information
};

std::vector<ShapeRow> shape_rows(const SampledRows& sample, const Model& model,
                                 const std::vector<Index>& components,
                                 Context& context) {
  const arma::vec errors = location_errors(sample, model, context);

  std::vector<ShapeRow> rows(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    ShapeRow& row = rows[i];
    if (!errors.empty()) row.leverage = square(errors[i]) * fit.complete;
    row.scale = fit.scale;
    row.score_residual = sample.coordinates.unit * fit.score[kLocation] /
                         (fit.complete + kTiny) / fit.scale;

    double chance = 0;
    for (const Index k : components) chance += fit.chance[k];
    if (chance > kLeastChance && row.leverage < kMostLeverage) {
      row.weight = sample.points.weight[i] * chance;
    }
  });
  return rows;
}

// The sampled rows as observations of the shape that these components share:
// less their location, and over their scale.
Points shape_points(const SampledRows& sample, const Model& model,
                    const Candidate& candidate,
                    const std::vector<Index>& components, Context& context) {
  const std::vector<ShapeRow> rows =
      shape_rows(sample, model, components, context);
  const Observations given = sample.view();
  const double total = total_weight(rows);

  Points points(sample.size());
  Features features;
  double mean = 0;
  for (Index i = 0; i < sample.size(); ++i) {
    if (!sample.log_s.empty()) {
      features.set_s(sample.coordinates.knots, sample.log_s[i]);
    }

    features.set_covariates(sample.covariates, i);

    const double residual = sample.given.x[i] - candidate.location.at(features);
    points[i] = {
        limit_size(residual / rows[i].scale, kLargest), 0,
        std::clamp(sample.error[i] / rows[i].scale, kSmallestS, kLargestS),
        rows[i].weight, given.datum_at(i)};
    mean += points[i].weight / total * points[i].x;
  }

  // Each residual gets back the variance that its fitted location took. With a
  // link, x is a biased estimate, so the residual comes from the score.
  const bool has_link = given.likelihood->has_link();
  for (Index i = 0; i < points.size(); ++i) {
    const ShapeRow& row = rows[i];
    if (!(row.leverage > 0 && row.weight > 0)) continue;

    const double residual = has_link ? row.score_residual : points[i].x - mean;
    points[i].x += residual * (1 / std::sqrt(1 - row.leverage) - 1);
  }

  drop_weightless(points);
  return merge_sorted(std::move(points), context);
}

// The spike is as uncertain as a component with its share of the sampled rows.
Group spike_group(const SampledRows& sample, const Model& model,
                  Context& context) {
  Points points(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    points[i] = {0, 0, sample.error[i],
                 sample.points.weight[i] * (fit.chance[model.spike] + 1e-9)};
  });

  Components spike{{0, 0, 0, total_weight(points)}};
  set_uncertainty(points, {}, spike);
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
           i < (k + 1) * rows.size() / strata; ++i) {
        copies.push_back(placed(component, rows[i]));
      }
      drop_weightless(copies);
      if (copies.empty()) continue;
      Component& merged = out.emplace_back(merge_all(copies));
      if (!exact_spread) {
        merged.sd = component.mean > 0
                        ? merged.mean * (component.sd / component.mean)
                        : 0.0;
      }
    }
  }
}

}  // namespace

Candidate candidate_without_shape(const SampledRows& sample, const Model& model,
                                  Context& context) {
  Candidate candidate;
  candidate.log_scale = effect_of(sample, model, kLogScale);
  if (model.is_free(kLocation)) {
    candidate.location =
        effect_of(sample, model, kLocation, sample.coordinates.unit);
    candidate.location.intercept += sample.coordinates.centre;
  }
  if (model.varies(kLocation)) {
    set_location_variance(sample, model, candidate, context);
  }
  if (!candidate.log_scale.curve.empty() || !candidate.log_scale.cuts.empty()) {
    allow_for_small_scale(sample.coordinates.knots, model.constant(sd_of(0)),
                          candidate);
  }
  return candidate;
}

double add_shapes(const SampledRows& sample, const Model& model,
                  const Assumptions& assumed, Candidate& candidate,
                  Context& context) {
  Assumptions of_shape = assumed;
  of_shape.zero_matters = assumed.zero_matters && !model.is_free(kLocation);

  // Rows that were divided by unequal scales have no spline in common.
  if (model.varies(kLogScale)) of_shape.likelihood.spline = {};

  // Components whose relative weights and places never change share one shape.
  const Index second = second_component(model);
  const bool second_apart =
      second != Model::kNone && model.varies(odds_of(second));
  const bool spike_apart =
      model.has_spike() && (model.is_free(kLocation) || second_apart ||
                            model.varies(odds_of(model.spike)));
  std::vector<std::vector<Index>> sets{{0}};
  if (model.has_spike() && !spike_apart) sets[0].push_back(model.spike);
  if (second != Model::kNone) {
    (second_apart ? sets.emplace_back() : sets[0]).push_back(second);
  }
  std::vector<AveragedPrior> shapes(sets.size());
  context.for_each(sets.size(), [&](Index k) {
    const Points points =
        shape_points(sample, model, candidate, sets[k], context);
    if (!points.empty()) shapes[k] = fit_auto_prior(points, of_shape, context);
  });

  if (shapes.front().components.empty() || shapes.back().components.empty()) {
    return 0;
  }
  double parameters = 0;
  for (const AveragedPrior& shape : shapes) {
    parameters += shape.parameters;
    candidate.groups.push_back({normalised(shape.components), true, {}});
  }

  if (second_apart) {
    candidate.groups[1].logit = effect_of(sample, model, odds_of(second));
  } else if (second != Model::kNone) {
    candidate.groups[0].logit.intercept =
        std::log1p(std::exp(limit_size(model.constant(odds_of(second)), 40)));
  }

  if (spike_apart) {
    candidate.groups.push_back(spike_group(sample, model, context));
  }
  return parameters + static_cast<double>(candidate.groups.size() - 1);
}

Components average_prior(const SampledRows& sample, const Prior& prior,
                         Constraint constraint, Context& context) {
  const std::vector<const Group*> groups = prior.groups();
  std::vector<std::vector<Placement>> rows(groups.size());
  Features features;
  std::vector<Placement> placements;

  for (Index i = 0; i < sample.size(); i += sample.size() / kAveragedRows + 1) {
    const double s = sample.given.s[i];
    prior.describe(sample.covariates, i, s, s, features);
    prior.place(features, placements);

    for (Index g = 0; g < groups.size(); ++g) {
      placements[g].weight *= sample.points.weight[i];
      rows[g].push_back(placements[g]);
    }
  }

  Components average;
  for (Index g = 0; g < groups.size(); ++g) {
    add_average(*groups[g], rows[g], constraint != Constraint::kNonnegative,
                average);
  }
  if (constraint == Constraint::kNonnegative || average.size() > 2000) {
    return average;
  }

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
