#include "prior/average/candidates.h"

#include "prior/merging.h"

namespace ebkernel {
namespace {

// An sd of zero is a stationary point, which no search could leave.
constexpr double kLeastStart = 0.4;
// A spike is tried in place of a part that lies within this many s of zero.
constexpr double kNearZero = 1.5;

// About the root mean square of the values off `zero`, if half of them are.
double spread_about(const Components& atoms, double zero) {
  const Component whole = merge_all(atoms);
  return std::max(1.4 * combined_sd(whole.sd, std::fabs(whole.mean - zero)),
                  kLeastStart);
}

// The weights fall outwards by more than the ripple between the parts, so there
// is one mode.
Components plateau(int reach) {
  Components shape;
  for (int k = -reach; k <= reach; ++k)
    shape.push_back({k * 1.0, 0, 0.7, 250.0 - k * k});
  return shape;
}

// One part for each slice of probability between the `edges`, with an sd of
// half its width. The distribution is Weibull's with the inverse shape `power`,
// so 1 is the exponential. A power of 0 stands for the log-logistic.
Components sliced(const std::vector<double>& edges, double power) {
  const auto quantile = [power](double p) {
    return power > 0 ? std::pow(-std::log1p(-p), power)
                     : std::sqrt(p / (1 - p));
  };
  Components shape;
  for (Index k = 1; k < edges.size(); ++k) {
    const double weight = edges[k] - edges[k - 1], p = edges[k] - weight / 2;
    shape.push_back({quantile(p), 0,
                     quantile(p + weight / 4) - quantile(p - weight / 4),
                     weight});
  }
  return shape;
}

// The logs of gamma variables with the shapes 2 and 0.6, each matched to a
// divergence of about 1e-3. Rates are often skewed so, towards their nearer
// bound.
std::vector<Components> log_gammas(const Points& points) {
  double side = 0;
  for (const Point& point : points)
    side += point.count.others > point.count.events ? 1 : -1;
  std::vector<Components> shapes{
      {{-0.72, 0, 0.97, 0.097}, {0.19, 0, 0.64, 0.480}, {0.94, 0, 0.47, 0.423}},
      {{-5.86, 0, 2.72, 0.046},
       {-3.13, 0, 1.53, 0.234},
       {-1.27, 0, 0.97, 0.431},
       {0.04, 0, 0.66, 0.288}}};
  for (Components& shape : shapes) {
    for (Component& part : shape) part.mean *= side < 0 ? -1 : 1;
  }
  return shapes;
}

// A shape whose scale alone is fitted, without and with a spike at zero.
void add_scaled(const Components& shape, const Components& atoms, double zero,
                Models& models) {
  const Component whole = merge_all(shape);
  Model model;
  model.fixed[kLocation] = zero;
  model.add_term({kLogScale, Basis::kOne, 0,
                  std::log(spread_about(atoms, zero) /
                           combined_sd(whole.sd, whole.mean))});
  for (const Component& part : shape) model.add_part(part, Model::kHeld);
  models.push_back(model);
  model.add_spike(zero, whole.weight);
  models.push_back(model);
}

}  // namespace

Models path_models(const Components& components, double zero) {
  // The odds are against the first part, so that is the heaviest.
  Components parts = components;
  std::iter_swap(parts.begin(),
                 std::max_element(parts.begin(), parts.end(), by_weight));
  Index owner = Model::kNone;
  double nearest = kNearZero;
  for (Index k = 0; k < parts.size(); ++k) {
    const double gap = std::fabs(parts[k].mean - zero);
    if (gap < nearest) owner = k;
    nearest = std::fmin(nearest, gap);
  }
  Models models;
  for (const bool atoms : {true, false}) {
    for (const bool spike : {false, true}) {
      if (spike && (owner == Model::kNone || (!atoms && parts.size() == 1)))
        continue;
      Model& model = models.emplace_back();
      for (Index k = 0; k < parts.size(); ++k) {
        Component part = parts[k];
        part.sd = atoms ? 0 : std::max(part.sd, kLeastStart);
        if (spike && k == owner) {
          model.add_spike(zero, part.weight);
        } else {
          model.add_part(part,
                         atoms ? Model::kWeight | Model::kPlace : Model::kAll);
        }
      }
    }
  }
  return models;
}

Models concentric_models(const Components& atoms, double zero, int most) {
  const double spread = spread_about(atoms, zero);
  // The sds run from that of most values to that of the furthest atom.
  const double widest = std::max({(zero - atoms.front().mean) / 2,
                                  (atoms.back().mean - zero) / 2, 2 * spread});
  Models models;
  for (int count = 0; count <= most; ++count) {
    for (const bool spike : {true, false}) {
      if (count == 0 && !spike) continue;
      Model& model = models.emplace_back();
      if (spike) model.add_spike(zero, 1);
      for (int k = 0; k < count; ++k) {
        const double narrowest = spread / count;
        const double sd =
            narrowest * std::pow(widest / narrowest, k / (count - 0.9));
        model.add_part({zero, 0, sd, std::ldexp(1.0, -2 * k)},
                       Model::kWeight | Model::kSpread);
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
  Models models;
  for (const double power : {1.0, 0.65, 1.5, 0.0}) {
    add_scaled(sliced({0, 0.1, 0.27, 0.47, 0.66, 0.81, 0.91, 0.963, 0.987,
                       0.996, 0.999, 0.9998, 1},
                      power),
               atoms, zero, models);
  }
  return models;
}

Models tied_models(const Components& atoms, double zero, const Points& points) {
  const Component whole = merge_all(atoms);
  const auto skewed = [&](double centre) {
    double third = 0;
    for (const Component& atom : atoms)
      third += atom.weight * std::pow(atom.mean - centre, 3);
    Components shape = sliced({0, 0.35, 0.72, 0.93, 0.99, 1}, 1);
    for (Component& part : shape) part.mean = std::copysign(part.mean, third);
    return shape;
  };
  Models models;
  if (!std::isnan(zero)) add_scaled(skewed(zero), atoms, zero, models);
  std::vector<Components> shapes{skewed(whole.mean)};
  if (points[0].count.exists()) shapes = log_gammas(points);
  shapes.push_back(plateau(2));
  for (const Components& shape : shapes) {
    const Component unit = merge_all(shape);
    const double scale = std::max(whole.sd, kLeastStart) / unit.sd;
    Model& model = models.emplace_back();
    model.add_term({kLocation, Basis::kOne, 0, whole.mean - scale * unit.mean});
    model.add_term({kLogScale, Basis::kOne, 0, std::log(scale)});
    for (const Component& part : shape) model.add_part(part, Model::kHeld);
  }
  return models;
}

}  // namespace ebkernel
