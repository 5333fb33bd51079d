#include "prior/regression/shape_refit.h"

#include <numeric>

#include "bayes/summaries.h"
#include "numerics/cholesky.h"
#include "prior/merging.h"
#include "prior/regression/row_fits.h"
#include "prior/regression/working_fit.h"

namespace ebkernel {
namespace {

// Evenly spaced in s, this many rows give the average prior its mean to within
// a twentieth of the locations' sd.
constexpr Index kAveragedRows = 512;

// One predictor of the working model, times `factor`.
Effect effect_of(const SampledRows& sample, const WorkingModel& model,
                 Predictor predictor, double factor) {
  Effect effect;
  for (const Term& term : model.terms) {
    if (term.predictor != predictor) continue;
    const double value = factor * term.value;
    if (term.basis == Basis::kOne) {
      effect.intercept += value;
    } else if (term.basis == Basis::kSmooth) {
      effect.curve.resize(sample.coordinates.knots.size());
      for (Index k = 0; k < effect.curve.size(); ++k)
        effect.curve[k] +=
            value * sample.coordinates.polynomials(k, term.index);
    } else if (term.basis == Basis::kStep) {
      effect.intercept -= value / 2;
      effect.cuts.push_back(model.cuts[term.index]);
      effect.jumps.push_back(value);
    } else {
      effect.slopes.resize(sample.columns.size());
      effect.slopes[term.index] = value;
    }
  }
  for (const RandomTerm& term : model.random) {
    if (term.predictor != predictor) continue;
    effect.levels.resize(sample.covariates.factors.size());
    std::vector<double>& levels = effect.levels[term.factor];
    levels.assign(term.effects.begin(), term.effects.end() - 1);
    for (double& level : levels) level *= factor;
  }
  return effect;
}

double feature_at_knot(const Coordinates& coordinates,
                       const WorkingModel& model, const Term& term,
                       Index knot) {
  if (term.basis == Basis::kSmooth)
    return coordinates.polynomials(knot, term.index);
  return coordinates.knots[knot] > model.cuts[term.index] ? 0.5 : -0.5;
}

// A component's doubt shrinks with the scale. So where the scale is small and
// hardly known, the variance that those rows could hide is added to the
// location's.
void add_scale_doubt(const SampledRows& sample, const WorkingModel& model,
                     Member& member) {
  const Coordinates& coordinates = sample.coordinates;
  std::vector<Index> terms;
  for (Index p = 0; p < model.terms.size(); ++p) {
    if (model.terms[p].predictor == kLogScale && model.terms[p].of_s())
      terms.push_back(p);
  }
  if (terms.empty()) return;
  const arma::mat covariance = Cholesky(model.information, 1e-12).inverse();
  const double share =
      kStandardErrors *
      std::sqrt(2 * static_cast<double>(terms.size() + 1) / coordinates.count);
  member.location_variance.curve.resize(coordinates.knots.size());
  for (Index k = 0; k < coordinates.knots.size(); ++k) {
    arma::vec gap(model.terms.size(), arma::fill::zeros);
    for (const Index p : terms)
      gap[p] = feature_at_knot(coordinates, model, model.terms[p], k) -
               model.feature(model.terms[p], sample, sample.size() / 2);
    const double unknown = std::min(2 * arma::dot(gap, covariance * gap), 1.0);
    member.location_variance.curve[k] +=
        unknown * share * std::exp(2 * std::min(coordinates.knots[k], 30.0));
  }
}

// Measured from the features' weighted mean, the doubt leaves out that of the
// intercept, which the shape carries.
void set_location_variance(const SampledRows& sample, const WorkingModel& model,
                           Member& member, Context& context) {
  const Coordinates& coordinates = sample.coordinates;
  const arma::mat covariance =
      location_covariance(sample, model, false, context);
  const WorkingScores working(sample, model, kLocation, context);
  const double total = arma::accu(working.information) + 1e-300;
  // The location's terms come first, in the order of the covariance.
  std::vector<Index> of_s, of_columns;
  arma::vec centres(covariance.n_cols, arma::fill::zeros);
  for (Index p = 0; p < centres.n_elem; ++p) {
    const Term& term = model.terms[p];
    for (Index i = 0; i < sample.size(); ++i)
      centres[p] +=
          working.information[i] * model.feature(term, sample, i) / total;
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
    for (const Index p : of_s) {
      gap[p] =
          feature_at_knot(coordinates, model, model.terms[p], k) - centres[p];
    }
    member.location_variance.curve.push_back(arma::dot(gap, covariance * gap));
  }
  for (const RandomTerm& term : model.random) {
    if (term.predictor != kLocation) continue;
    member.location_variance.levels.resize(sample.covariates.factors.size());
    member.location_variance.levels[term.factor] = term.variances;
  }
}

// The sampled rows as observations of the shape that some of the working
// model's parts share, each weighted by its chance of coming from them.
Points shape_points(const SampledRows& sample, const WorkingModel& model,
                    const Member& member, const std::array<double, 3>& parts,
                    Context& context) {
  const arma::vec uncertainty = location_variances(sample, model, context);
  Points points(sample.size());
  std::vector<double> leverage(sample.size());
  std::vector<double> scales(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    const double share = std::inner_product(parts.begin(), parts.end(),
                                            fit.posterior.begin(), 0.0);
    if (!uncertainty.empty())
      leverage[i] = uncertainty[i] * fit.complete[kLocation];
    scales[i] = fit.scale;
    points[i].weight =
        share > 1e-3 && leverage[i] < 0.95 ? sample.weight[i] * share : 0.0;
  });
  Features row;
  for (Index i = 0; i < sample.size(); ++i) {
    if (!sample.log_s.empty())
      row.set_s(sample.coordinates.knots, sample.log_s[i]);
    row.set_covariates(sample.covariates, i);
    points[i].x = limit_size(
        (sample.x[i] - member.location.at(row)) / scales[i], kLargest);
    points[i].s =
        std::clamp(sample.error[i] / scales[i], kSmallestS, kLargestS);
  }
  // A fitted location takes the share `leverage` of a residual's variance.
  const double total = total_weight(points);
  double mean = 0;
  for (const Point& point : points) mean += point.weight / total * point.x;
  for (Index i = 0; i < points.size(); ++i) {
    if (leverage[i] > 0 && points[i].weight > 0)
      points[i].x = mean + (points[i].x - mean) / std::sqrt(1 - leverage[i]);
  }
  drop_weightless(points);
  return sorted_points(PointRows(points).view(), context);
}

// The spike's doubt is that of a part with its share of the sampled rows.
Group spike_group(const SampledRows& sample, const WorkingModel& model,
                  Context& context) {
  Points points(sample.size());
  for_rows(sample, model, context, [&](Index i, const RowFit& fit) {
    points[i] = {0, 0, sample.error[i],
                 sample.weight[i] * (fit.posterior[0] + 1e-9)};
  });
  const double count = total_weight(points);
  return {{{0, 0, 0, 1, Resolution(points, context).doubt(0, count)}},
          false,
          effect_of(sample, model, kSpikeShare, 1)};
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
      less(rows.front(), rows.back()) ? std::min<Index>(8, rows.size()) : 1;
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

Member variant_without_shape(const SampledRows& sample,
                             const WorkingModel& model, Context& context) {
  Member member;
  member.log_scale = effect_of(sample, model, kLogScale, 1);
  if (!model.located()) return member;
  member.location =
      effect_of(sample, model, kLocation, sample.coordinates.unit);
  member.location.intercept += sample.coordinates.centre;
  if (model.varies(kLocation))
    set_location_variance(sample, model, member, context);
  return member;
}

Prior empty_prior(const Coordinates& coordinates, Constraint constraint) {
  Prior prior;
  prior.knots = coordinates.knots;
  prior.unit = coordinates.unit;
  prior.nonnegative = constraint == Constraint::kNonnegative;
  return prior;
}

double log_likelihood_on(const SampledRows& sample, const Prior& prior,
                         Context& context) {
  Request request;
  request.likelihood = true;
  return summarise(prior, sample.view(), request, context);
}

FittedVariant refit_shape(const SampledRows& sample, const WorkingModel& model,
                          const Assumptions& assumed, Context& context) {
  FittedVariant fitted{variant_without_shape(sample, model, context)};
  Member& member = fitted.member;
  add_scale_doubt(sample, model, member);
  Assumptions of_shape = assumed;
  of_shape.zero_matters = assumed.zero_matters && !model.located();
  // Rows that were divided by unequal scales have no spline in common.
  if (model.varies(kLogScale)) of_shape.errors.spline = {};
  // Parts whose relative weights and places never change share one shape.
  const bool spike_apart =
      model.spike && (model.located() || model.varies(kSpikeShare) ||
                      model.varies(kSecondShare));
  const bool second_apart = model.varies(kSecondShare);
  std::vector<std::array<double, 3>> sets{
      {spike_apart ? 0.0 : 1.0, 1, second_apart ? 0.0 : 1.0}};
  if (second_apart) sets.push_back({0, 0, 1});
  std::vector<AveragedPrior> shapes(sets.size());
  context.for_each(sets.size(), [&](Index k) {
    const Points points = shape_points(sample, model, member, sets[k], context);
    if (!points.empty()) shapes[k] = fit_auto_prior(points, of_shape, context);
  });
  for (const AveragedPrior& shape : shapes) {
    if (shape.components.empty()) return fitted;
    fitted.parameters += shape.parameters;
    member.groups.push_back(
        {Prior(shape.components).members[0].groups[0].shape, true, {}});
  }
  const Effect second = effect_of(sample, model, kSecondShare, 1);
  if (second_apart) {
    member.groups[1].logit = second;
  } else if (model.second) {
    member.groups[0].logit.intercept =
        std::log1p(std::exp(limit_size(second.intercept, 40)));
  }
  if (spike_apart) member.groups.push_back(spike_group(sample, model, context));
  fitted.parameters += static_cast<double>(member.groups.size() - 1);

  Prior prior = empty_prior(sample.coordinates, assumed.constraint);
  prior.members = {member};
  const double score = log_likelihood_on(sample, prior, context) -
                       kPerParameter * fitted.parameters -
                       model.dependence_cost();
  if (std::isfinite(score)) fitted.score = score;
  fitted.parameters += model.dependence_parameters();
  return fitted;
}

Components average_prior(const SampledRows& sample, const Prior& prior,
                         Constraint constraint, Context& context) {
  const std::vector<const Group*> groups = prior.groups();
  std::vector<std::vector<Placement>> rows(groups.size());
  std::vector<Placement> placements(groups.size());
  Features row;
  for (Index i = 0; i < sample.size(); i += sample.size() / kAveragedRows + 1) {
    prior.read_row(sample.covariates, i, sample.s[i], row);
    prior.place(row, placements.data());
    for (Index g = 0; g < groups.size(); ++g)
      rows[g].emplace_back(placements[g]).weight *= sample.weight[i];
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
