#include "prior/parametric.h"

#include <utility>

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

constexpr int kMostSteps = 60;
constexpr double kTolerance = 1e-7;  // in log likelihood
constexpr double kLeastCount = 0.05;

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
// to n, with its gradient and minus its Hessian.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Objective {
  double value = 0;
  arma::vec gradient;
  arma::mat information;
};

Objective evaluate(const Model& model, const Layout& layout,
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
  Objective out{
      sums.log_density, arma::zeros(layout.size),
      arma::symmatu(arma::mat(sums.outer.data(), layout.size, layout.size))};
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
    part.count *= std::exp(limit_size(step[places[0]], 2));
    if (places[1] != kNoPlace) part.location += step[places[1]];
    if (places[2] != kNoPlace) part.scale += step[places[2]];
  }
  return model;
}

}  // namespace

Index Model::parameters() const { return Layout(*this).size - 1; }

void fit_model(const PointBlocks& points, double needed, Model& model,
               Context& context) {
  const Layout layout(model);
  const double n = points.total;
  const double constant = n - n * std::log(n);
  Objective at = evaluate(model, layout, points);
  double damping = 0.01;
  arma::vec step;
  for (int k = 0; k < kMostSteps &&
                  damped_step(at.information, at.gradient, damping, step);
       ++k) {
    context.poll();
    const double promise = arma::accu(step % at.gradient);
    if (promise < kTolerance) break;
    if (k >= 3 && damping < 1 && at.value + constant + 30 * promise < needed)
      return;
    Model trial = moved(model, layout, step);
    Objective next = evaluate(trial, layout, points);
    if (!(next.value >= at.value)) {
      damping = std::max(6 * damping, 1e-3);
      continue;
    }
    model = std::move(trial);
    at = std::move(next);
    damping /= 8;
    for (const Part& part : model.parts) {
      if (part.count < kLeastCount) return;
    }
  }
  if (std::isfinite(at.value)) model.log_likelihood = at.value + constant;
  for (Index j = 0; j < model.parts.size(); ++j) {
    const Index place = layout.places[j][1];
    if (place == kNoPlace || !(at.information(place, place) > 0)) continue;
    model.parts[j].location_variance = 1 / at.information(place, place);
  }
}

}  // namespace ebkernel
