#include "prior/average/parametric.h"

#include "numerics/newton.h"

namespace ebkernel {
namespace {

// A part with less than this many observations has been lost.
constexpr double kLeastCount = 0.05;
// In log likelihood. The places of the parts are then right to a thirtieth of
// their standard errors, and the last step squares that.
constexpr double kPartsTolerance = 1e-3;

// Where each part's log count, location and scale stand among the unknowns.
struct Layout {
  explicit Layout(const Model& model) : size(model.parts.size()) {
    std::array<Index, 2> shared{kNoPlace, kNoPlace};
    const auto place = [&](Freedom freedom, Index& shared_place) {
      if (freedom == Freedom::kFixed) return kNoPlace;
      if (freedom == Freedom::kOwn) return size++;
      if (shared_place == kNoPlace) shared_place = size++;
      return shared_place;
    };
    for (const Part& part : model.parts) {
      places.push_back({places.size(), place(part.location_freedom, shared[0]),
                        place(part.scale_freedom, shared[1])});
    }
  }

  Index size;
  std::vector<Places> places;
};

// sum(weight * log(density)) - sum(count), whose maximum has counts that sum
// to n.
Objective objective_of(const Model& model, const Layout& layout,
                       const PointBlocks& points) {
  std::vector<ShapeTerm> terms;
  for (Index j = 0; j < model.parts.size(); ++j) {
    const Part& part = model.parts[j];
    for (const Component& unit : part.shape->components) {
      terms.push_back({j, part.location + part.scale * unit.mean, unit.mean,
                       square(unit.sd), part.scale, part.count * unit.weight});
    }
  }
  const LikelihoodSums sums = EBKERNEL_FASTEST(sum_likelihood)(
      points, terms, layout.places, layout.size);
  Objective out(layout.size);
  out.value = sums.log_density;
  out.information =
      arma::symmatu(arma::mat(sums.outer.data(), layout.size, layout.size));
  for (Index j = 0; j < model.parts.size(); ++j) {
    const PartSums<double>& t = sums.parts[j];
    const double surplus = t.value - model.parts[j].count;
    const std::array<std::array<double, 3>, 3> second{
        {{surplus, t.l, t.s}, {t.l, t.ll, t.ls}, {t.s, t.ls, t.ss}}};
    const Places& places = layout.places[j];
    out.value -= model.parts[j].count;
    for (Index k = 0; k < 3; ++k) {
      if (places[k] == kNoPlace) continue;
      out.gradient[places[k]] += second[0][k];
      for (Index i = 0; i < 3; ++i) {
        if (places[i] == kNoPlace) continue;
        out.information.at(places[i], places[k]) -= second[i][k];
      }
    }
  }
  return out;
}

Model moved(Model model, const Layout& layout, const arma::vec& step) {
  for (Index j = 0; j < model.parts.size(); ++j) {
    Part& part = model.parts[j];
    const Places& places = layout.places[j];
    part.count *= std::exp(step[places[0]]);
    if (places[1] != kNoPlace) part.location += step[places[1]];
    if (places[2] != kNoPlace) part.scale += step[places[2]];
  }
  return model;
}

}  // namespace

Index Model::parameters() const { return Layout(*this).size - 1; }

void fit_parts(const PointBlocks& points, double needed, Model& model,
               Context& context) {
  const Layout layout(model);
  const double n = points.total;
  const double constant = n - n * std::log(n);
  Climb climb{kPartsTolerance, 60, 0.01, kInf, arma::vec(layout.size)};
  // No count changes by more than a factor of exp(2) in one step.
  for (Index j = 0; j < layout.size; ++j)
    climb.longest[j] = j < model.parts.size() ? 2 : HUGE_VAL;
  climb.gives_up = [&](const arma::vec& change, double reach) {
    context.poll();
    for (Index j = 0; j < model.parts.size(); ++j) {
      if (change[j] < 0 &&
          model.parts[j].count * std::exp(change[j]) < kLeastCount)
        return true;
    }
    return reach + constant < needed;
  };
  arma::vec change(layout.size, arma::fill::zeros);
  const Objective at = maximise(
      [&](const arma::vec& trial) {
        return objective_of(moved(model, layout, trial), layout, points);
      },
      climb, change);
  model = moved(model, layout, change);
  if (!std::isfinite(at.value)) return;
  model.log_likelihood = at.value + constant;
  for (Index j = 0; j < model.parts.size(); ++j) {
    const Index place = layout.places[j][1];
    if (place == kNoPlace || !(at.information(place, place) > 0)) continue;
    model.parts[j].location_variance = 1 / at.information(place, place);
  }
}

}  // namespace ebkernel
