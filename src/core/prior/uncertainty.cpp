#include "prior/uncertainty.h"

#include "bayes/hidden_variance.h"

namespace ebkernel {
namespace {

// A few very precise rows show only themselves. So this share of the rows count
// as no more precise than the next.
constexpr double kMostPrecise = 1.0 / 32;

// The variance of one observation from this component, in units of `unit`. It
// is averaged over the points as the information about it is.
double marginal_variance(const Points& points, const Likelihood& likelihood,
                         const Component& component, double unit) {
  const double variance = square(std::min(component.sd / unit, 1e50));

  double information = 1e-250;  // keeps the result finite
  for (const Point& point : points) {
    const double gap = likelihood.direction * component.minus(point);
    const double precision =
        likelihood->precision_at(likelihood, point, gap, unit);
    information +=
        point.weight * square(precision / (1 + precision * variance));
  }
  return std::sqrt(total_weight(points) / information);
}

}  // namespace

void set_uncertainty(const Points& points, const Likelihood& likelihood,
                     Components& components) {
  const double unit = quantile_of_s(points, kMostPrecise);
  const double noise = marginal_variance(points, {}, {}, unit);

  for (Component& component : components) {
    // Under additive errors, all the atoms have the variance of the noise.
    const bool only_noise = component.sd == 0 && !likelihood->has_link();
    const double variance =
        only_noise ? noise
                   : marginal_variance(points, likelihood, component, unit);

    const double hidden = variance * hidden_share(component.weight);
    component.uncertainty =
        std::min(unit * std::sqrt(std::max(hidden, kLeastUncertainty * noise)),
                 kLargestS);
  }
}

void allow_for_small_scale(const std::vector<double>& knots, double sd,
                           Candidate& candidate) {
  constexpr double kLargestLogS = 100;  // keeps the variance finite
  const Effect& whole = candidate.log_scale;
  const Effect by_s{0, whole.curve, whole.cuts, whole.jumps};

  std::vector<double>& curve = candidate.location_variance.curve;
  curve.resize(knots.size());
  for (Index k = 0; k < knots.size(); ++k) {
    Features row;
    row.set_s(knots, knots[k]);

    const double variance = square(sd * std::exp(by_s.at(row)));
    const double noise = std::exp(2 * std::min(row.log_s, kLargestLogS));
    curve[k] += std::max(kLeastUncertainty * noise - variance, 0.0);
  }
}

// Let a row's error have the variance e, of which the share k is its own. A
// component with the variance v leaves the rest in the posterior if it is
// widened to (v + e) / k^2 - e.
void allow_for_shared_control(const Observations& data, double parameters,
                              Prior& prior) {
  // At least this share of a row's error is taken to be its own.
  constexpr double kLeastOwnShare = 0.1;
  if (!(data.shared_s > 0)) return;

  std::vector<double> errors;
  for (Index i = 0; i < data.rows.size; ++i) {
    if (data.rows.used(i)) errors.push_back(data.rows.s_at(i));
  }

  const double noise = square(quantile_of(errors, 0.5));
  const auto absorbed_by = [&](double count) {
    return std::min(std::max(count, 1.0) * square(data.shared_s),
                    square(data.control_s));
  };

  // A random effect's own variance holds the errors that it took up. They are
  // then missing only from the variance of the residuals.
  const std::vector<Factor>& factors = data.covariates.factors;
  const bool by_levels =
      std::any_of(factors.begin(), factors.end(),
                  [](const Factor& factor) { return factor.shared_s; });
  const double in_levels = by_levels ? absorbed_by(parameters) : 0.0;
  const double in_prior = absorbed_by(by_levels ? 1.0 : parameters);
  const double own = std::max(1 - in_prior / noise, kLeastOwnShare);

  for (Candidate& candidate : prior.candidates) {
    for (Group& group : candidate.groups) {
      for (Component& component : group.shape) {
        // The posterior adds a variance and its uncertainty in quadrature.
        const double variance = square(component.sd);
        const double widened =
            (variance + noise) / square(own) - noise + in_levels;
        const double added = std::max(square(widened) - square(variance), 0.0);
        component.uncertainty =
            std::pow(std::pow(component.uncertainty, 4) + added, 0.25);
      }
    }
  }
}

}  // namespace ebkernel
