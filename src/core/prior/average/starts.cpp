#include "prior/average/starts.h"

#include "prior/merging.h"

namespace ebkernel {
namespace {

// An sd of zero is a stationary point, which no search could leave.
constexpr double kLeastStart = 0.4;
// A spike is tried in place of a component within this many s of zero.
constexpr double kNearZero = 1.5;

// About the root mean square of the values off `zero`, if half of them are.
double sd_off_zero(const Components& atoms, double zero) {
  constexpr double kAboutRootTwo = 1.4;
  const Component whole = merge_all(atoms);
  const double about_zero = combined_sd(whole.sd, std::fabs(whole.mean - zero));
  return std::max(kAboutRootTwo * about_zero, kLeastStart);
}

// Components at the whole numbers up to `reach`. Their weights fall outwards by
// more than the ripple between them, so there is one mode.
Components plateau(int reach) {
  constexpr double kSd = 0.7;
  constexpr double kCentralWeight = 250;

  Components shape;
  for (int k = -reach; k <= reach; ++k) {
    shape.push_back({k * 1.0, 0, kSd, kCentralWeight - k * k});
  }
  return shape;
}

using Quantile = std::function<double(double)>;

// `power` is one over the shape, so 1 gives the exponential.
Quantile weibull(double power) {
  return [power](double p) { return std::pow(-std::log1p(-p), power); };
}

double log_logistic(double p) { return std::sqrt(p / (1 - p)); }

// One component for each slice of probability between the `edges`, with an sd
// of half its width.
Components sliced(const std::vector<double>& edges, const Quantile& quantile) {
  Components shape;
  for (Index k = 1; k < edges.size(); ++k) {
    const double weight = edges[k] - edges[k - 1];
    const double p = edges[k] - weight / 2;
    const double sd = quantile(p + weight / 4) - quantile(p - weight / 4);
    shape.push_back({quantile(p), 0, sd, weight});
  }
  return shape;
}

// An exponential distribution, skewed the way that the atoms are about
// `centre`.
Components exponential_shape(const Components& atoms, double centre) {
  double third_moment = 0;
  for (const Component& atom : atoms) {
    third_moment += atom.weight * std::pow(atom.mean - centre, 3);
  }

  Components shape = sliced({0, 0.35, 0.72, 0.93, 0.99, 1}, weibull(1));
  for (Component& component : shape) {
    component.mean = std::copysign(component.mean, third_moment);
  }
  return shape;
}

// The logs of gamma variables with the shapes 2 and 0.6, each matched to a
// divergence of about 1e-3. Rates are often skewed so, towards their nearer
// bound, as most of their likelihoods are.
std::vector<Components> log_gammas(const Points& points,
                                   const Likelihood& likelihood) {
  std::vector<Components> shapes{
      {{-0.72, 0, 0.97, 0.097}, {0.19, 0, 0.64, 0.480}, {0.94, 0, 0.47, 0.423}},
      {{-5.86, 0, 2.72, 0.046},
       {-3.13, 0, 1.53, 0.234},
       {-1.27, 0, 0.97, 0.431},
       {0.04, 0, 0.66, 0.288}}};

  double votes = 0;
  for (const Point& point : points) {
    votes += likelihood.direction * likelihood->skew(point) > 0 ? 1 : -1;
  }

  if (votes >= 0) return shapes;

  for (Components& shape : shapes) {
    for (Component& component : shape) component.mean = -component.mean;
  }
  return shapes;
}

// A shape whose scale alone is fitted, without and with a spike at zero.
void add_scaled(const Components& shape, const Components& atoms, double zero,
                Models& models) {
  const Component whole = merge_all(shape);
  const double scale =
      sd_off_zero(atoms, zero) / combined_sd(whole.sd, whole.mean);

  Model model;
  model.fixed[kLocation] = zero;
  model.add_term({kLogScale, Basis::kOne, 0, std::log(scale)});
  for (const Component& each : shape) model.add_component(each, Model::kHeld);
  models.push_back(model);

  model.add_spike(zero, whole.weight);
  models.push_back(model);
}

// A shape whose location and scale are fitted, with the atoms' two moments.
Model shifted_and_scaled(const Components& shape, const Components& atoms) {
  const Component target = merge_all(atoms);
  const Component whole = merge_all(shape);
  const double scale = std::max(target.sd, kLeastStart) / whole.sd;

  Model model;
  model.add_term({kLocation, Basis::kOne, 0, target.mean - scale * whole.mean});
  model.add_term({kLogScale, Basis::kOne, 0, std::log(scale)});
  for (const Component& each : shape) model.add_component(each, Model::kHeld);
  return model;
}

Index nearest_to_zero(const Components& components, double zero) {
  Index nearest = Model::kNone;
  double least_gap = kNearZero;
  for (Index k = 0; k < components.size(); ++k) {
    const double gap = std::fabs(components[k].mean - zero);
    if (gap < least_gap) {
      nearest = k;
      least_gap = gap;
    }
  }
  return nearest;
}

// The component `replaced`, if any, becomes a spike at zero.
Model free_mixture(const Components& components, bool as_atoms, Index replaced,
                   double zero) {
  Model model;
  for (Index k = 0; k < components.size(); ++k) {
    Component component = components[k];
    if (k == replaced) {
      model.add_spike(zero, component.weight);
    } else if (as_atoms) {
      component.sd = 0;
      model.add_component(component, Model::kFreeWeight | Model::kFreeMean);
    } else {
      component.sd = std::max(component.sd, kLeastStart);
      model.add_component(component, Model::kAll);
    }
  }
  return model;
}

}  // namespace

Models path_models(const Components& components, double zero) {
  // The odds are against the first component, so that is made the heaviest.
  Components step = components;
  std::iter_swap(step.begin(),
                 std::max_element(step.begin(), step.end(), by_weight));
  const Index near = nearest_to_zero(step, zero);
  const bool spike = near != Model::kNone;

  Models models{free_mixture(step, true, Model::kNone, zero)};
  if (spike) models.push_back(free_mixture(step, true, near, zero));

  models.push_back(free_mixture(step, false, Model::kNone, zero));
  if (spike && step.size() > 1) {
    models.push_back(free_mixture(step, false, near, zero));
  }
  return models;
}

Models concentric_models(const Components& atoms, double zero, int most) {
  // The sds run from that of most values to that of the furthest atom.
  const double usual = sd_off_zero(atoms, zero);
  const double widest = std::max({(zero - atoms.front().mean) / 2,
                                  (atoms.back().mean - zero) / 2, 2 * usual});

  Models models;
  for (int count = 0; count <= most; ++count) {
    for (const bool spike : {true, false}) {
      if (count == 0 && !spike) continue;
      Model& model = models.emplace_back();
      if (spike) model.add_spike(zero, 1);

      // The last falls just short of the widest. Each has a quarter of the
      // weight of the one before.
      for (int k = 0; k < count; ++k) {
        const double narrowest = usual / count;
        const double sd =
            narrowest * std::pow(widest / narrowest, k / (count - 0.9));
        model.add_component({zero, 0, sd, std::pow(0.25, k)},
                            Model::kFreeWeight | Model::kFreeSd);
      }
    }
  }
  return models;
}

Models plateau_models(const Components& atoms, double zero) {
  Models models;
  add_scaled(plateau(4), atoms, zero, models);
  return models;
}

Models positive_models(const Components& atoms, double zero) {
  const std::vector<double> edges{0,     0.1,    0.27,  0.47,  0.66,
                                  0.81,  0.91,   0.963, 0.987, 0.996,
                                  0.999, 0.9998, 1};

  Models models;
  for (const Quantile& quantile :
       {weibull(1), weibull(0.65), weibull(1.5), Quantile(log_logistic)}) {
    add_scaled(sliced(edges, quantile), atoms, zero, models);
  }
  return models;
}

Models tied_models(const Components& atoms, double zero, const Points& points,
                   const Likelihood& likelihood) {
  Models models;
  if (!std::isnan(zero)) {
    add_scaled(exponential_shape(atoms, zero), atoms, zero, models);
  }

  std::vector<Components> shapes;
  if (likelihood->has_link()) {
    shapes = log_gammas(points, likelihood);
  } else {
    shapes = {exponential_shape(atoms, merge_all(atoms).mean)};
  }

  shapes.push_back(plateau(2));

  for (const Components& shape : shapes) {
    models.push_back(shifted_and_scaled(shape, atoms));
  }
  return models;
}

// A gamma distribution of rates is as usual a prior as a lognormal one, so it
// pays nothing.
double tied_shape_penalty(const Likelihood& likelihood) {
  return likelihood->has_link() ? 0 : kPerParameter / 2;
}

}  // namespace ebkernel
