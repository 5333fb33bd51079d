#include "prior/average/candidates.h"

#include "prior/merging.h"

namespace ebkernel {
namespace {

// A scale of zero is a stationary point, which no search could leave.
constexpr double kLeastStart = 0.4;

Part spike(double count, double location, Freedom freedom) {
  return {&normal_shape(), count, location, freedom, 0, Freedom::kFixed};
}

Model normal_parts(const Components& components, Freedom scale_freedom) {
  double pooled = 0;
  for (const Component& each : components)
    pooled += each.weight * square(each.sd);
  pooled = std::sqrt(pooled / total_weight(components));
  Model model;
  for (const Component& each : components) {
    Part part = spike(each.weight, each.mean, Freedom::kOwn);
    if (scale_freedom != Freedom::kFixed) {
      part.scale_freedom = scale_freedom;
      part.scale = std::max(scale_freedom == Freedom::kOwn ? each.sd : pooled,
                            kLeastStart);
    }
    model.parts.push_back(part);
  }
  return model;
}

// The component that puts most mass within about one s of `place`; none if
// that is less than one observation's worth.
Index owner_of(const Components& components, double place) {
  Index owner = components.size();
  double most = 0.5;
  for (Index k = 0; k < components.size(); ++k) {
    const double sd = combined_sd(components[k].sd, kLeastStart);
    const double mass =
        components[k].weight *
        std::exp(-square((components[k].mean - place) / sd) / 2) / sd;
    if (mass > most) {
      most = mass;
      owner = k;
    }
  }
  return owner;
}

// The atoms within one s of `place` make a spike; the others make the rest.
struct Split {
  Split(const Components& atoms, double place) {
    Components others = atoms;
    for (Component& atom : others) {
      const double near = 0.9 * std::exp(-square(atom.mean - place));
      spike_count += near * atom.weight;
      atom.weight *= 1 - near;
    }
    rest = merge_all(others);
  }

  double spike_count = 0;
  Component rest{};
};

// `side` is 1, or -1 for the mirror image.
Part free_part(const Shape& shape, double side, const Component& moments) {
  const double scale = side * std::max(moments.sd, kLeastStart) / shape.sd;
  return {&shape,        moments.weight, moments.mean - scale * shape.mean,
          Freedom::kOwn, scale,          Freedom::kOwn};
}

// A spike, and a shape whose mode or edge lies on it.
Model concentric(const Shape& shape, double side, const Split& split,
                 double place, Freedom freedom) {
  const double spread =
      combined_sd(split.rest.sd, std::fabs(split.rest.mean - place));
  const double scale = side * std::max(spread, kLeastStart) /
                       combined_sd(shape.sd, std::fabs(shape.mean));
  return {{spike(split.spike_count, place, freedom),
           {&shape, split.rest.weight, place, freedom, scale, Freedom::kOwn}}};
}

// A spike at zero, and each shape with its mode or edge there, alone and beside
// the spike.
std::vector<Model> anchored_models(const std::vector<const Shape*>& shapes,
                                   const Components& atoms, double zero) {
  const Component whole = merge_all(atoms);
  Split split(atoms, zero);
  split.spike_count = std::max(split.spike_count, whole.weight / 20);
  Split none = split;
  none.rest = whole;
  std::vector<Model> models{{{spike(whole.weight, zero, Freedom::kFixed)}}};
  for (const Shape* shape : shapes) {
    models.push_back(concentric(*shape, 1, split, zero, Freedom::kFixed));
    models.push_back(
        {{concentric(*shape, 1, none, zero, Freedom::kFixed).parts[1]}});
  }
  return models;
}

}  // namespace

std::vector<Model> path_models(const Components& components, double zero) {
  const Index owner = owner_of(components, zero);
  const Index size = components.size();
  std::vector<Model> models;
  for (const Freedom scale :
       {Freedom::kFixed, Freedom::kShared, Freedom::kOwn}) {
    // One normal, alone or beside a spike, is among the shapes.
    if (scale != Freedom::kFixed && size == 1) break;
    Model model = normal_parts(components, scale);
    models.push_back(model);
    if (owner == size || (scale != Freedom::kFixed && size == 2)) continue;
    model.parts[owner] = spike(components[owner].weight, zero, Freedom::kFixed);
    models.push_back(model);
  }
  return models;
}

std::vector<Model> shape_models(const Components& atoms, double zero) {
  const Component whole = merge_all(atoms);
  const double mode =
      atoms[static_cast<Index>(
                std::max_element(atoms.begin(), atoms.end(),
                                 [&](const Component& a, const Component& b) {
                                   return a.weight < b.weight;
                                 }) -
                atoms.begin())]
          .mean;
  const Split at_mode(atoms, mode);
  // A missing zero counts as infinitely far away.
  const Split at_zero(atoms, std::fmin(zero, kInf));
  std::vector<Model> models;
  for (const Shape& shape : standard_shapes()) {
    for (const double side : {1.0, -1.0}) {
      if (side < 0 && shape.symmetric) break;
      models.push_back({{free_part(shape, side, whole)}});
      if (shape.symmetric) {
        models.push_back(
            concentric(shape, side, at_mode, mode, Freedom::kShared));
      }
      if (at_zero.spike_count < 0.5) continue;
      if (shape.symmetric || side * (at_zero.rest.mean - zero) > 0) {
        models.push_back(
            concentric(shape, side, at_zero, zero, Freedom::kFixed));
      }
      if (shape.symmetric) {
        models.push_back({{spike(at_zero.spike_count, zero, Freedom::kFixed),
                           free_part(shape, side, at_zero.rest)}});
      }
    }
  }
  return models;
}

std::vector<Model> symmetric_models(const Components& atoms, double zero) {
  std::vector<const Shape*> shapes{&plateau_shape()};
  for (const Shape& shape : standard_shapes()) {
    if (std::all_of(shape.components.begin(), shape.components.end(),
                    [](const Component& each) { return each.mean == 0; })) {
      shapes.push_back(&shape);
    }
  }
  std::vector<Model> models = anchored_models(shapes, atoms, zero);
  // Ladders of normals, whose scales run down from that of the furthest atom.
  const double n = total_weight(atoms);
  const double widest =
      std::max({zero - atoms.front().mean, atoms.back().mean - zero, 4.0}) / 2;
  for (int rungs = 2; rungs <= 4; ++rungs) {
    Model model;
    for (int k = 0; k < rungs; ++k) {
      const double count =
          n * std::ldexp(1.0, -k) / (2 - std::ldexp(2.0, -rungs));
      model.parts.push_back({&normal_shape(), count, zero, Freedom::kFixed,
                             0.7 * std::pow(widest / 0.7, k / (rungs - 1.0)),
                             Freedom::kOwn});
    }
    models.push_back(model);
    for (Part& part : model.parts) part.count /= 2;
    model.parts.push_back(spike(n / 2, zero, Freedom::kFixed));
    models.push_back(model);
  }
  return models;
}

std::vector<Model> positive_models(const Components& atoms, double zero) {
  std::vector<const Shape*> shapes;
  for (const Shape& shape : positive_shapes()) shapes.push_back(&shape);
  std::vector<Model> models = anchored_models(shapes, atoms, zero);
  for (Model& model : models) model.favoured = true;
  return models;
}

}  // namespace ebkernel
