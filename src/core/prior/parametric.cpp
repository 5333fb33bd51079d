#include "prior/parametric.h"

#include <utility>

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

constexpr Index kFixed = ~Index{0};
constexpr int kMostSteps = 60;
constexpr double kTolerance = 1e-7;  // in log likelihood
constexpr double kLeastCount = 0.05;

// Where each part's log count, location and scale stand among the unknowns.
struct Layout {
  explicit Layout(const Model& model) : size(model.parts.size()) {
    std::array<Index, 2> shared{kFixed, kFixed};
    const auto place = [&](Freedom freedom, Index& shared_place) {
      if (freedom == Freedom::kFixed) return kFixed;
      if (freedom == Freedom::kOwn) return size++;
      if (shared_place == kFixed) shared_place = size++;
      return shared_place;
    };
    for (const Part& part : model.parts) {
      places.push_back({places.size(), place(part.location_freedom, shared[0]),
                        place(part.scale_freedom, shared[1])});
    }
  }

  Index size;
  std::vector<std::array<Index, 3>> places;
};

// A part's share of a density, and its derivatives in location and scale.
struct PartSums {
  double value, l, s, ll, ls, ss;
};

// sum(weight * log(density)) - sum(count), whose maximum has counts that sum
// to n, with its gradient and minus its Hessian.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Objective {
  double value = 0;
  arma::vec gradient;
  arma::mat information;
};

class Evaluator {
 public:
  Evaluator(const Model& model, const Layout& layout)
      : model_(model),
        layout_(layout),
        row_(model.parts.size()),
        total_(model.parts.size()),
        score_(layout.size) {
    for (Index j = 0; j < model.parts.size(); ++j) {
      const Part& part = model.parts[j];
      for (const Component& unit : part.shape->components) {
        terms_.push_back({j, part.location + part.scale * unit.mean, unit.mean,
                          square(unit.sd), part.scale,
                          part.count * unit.weight});
      }
    }
  }

  Objective over(const Points& points) {
    Objective out{0, arma::zeros(layout_.size),
                  arma::zeros(layout_.size, layout_.size)};
    for (const Point& point : points) add_row(point, out);
    out.information = arma::symmatu(out.information);
    for (Index j = 0; j < total_.size(); ++j) add_part(j, out);
    return out;
  }

 private:
  // One normal component; `position` and `spread` are its mean and variance in
  // the standard shape.
  struct Term {
    Index part;
    double mean, position, spread, scale, count;
    double precision = 0, height = 0, exponent = 0;
  };

  // Returns the row's log density, and leaves each part's share in row_.
  double share_out(const Point& point) {
    double nearest = kInf;
    for (Term& term : terms_) {
      if (point.s != last_s_) {
        term.precision =
            1 / (square(point.s) + square(term.scale) * term.spread);
        term.height = term.count * std::sqrt(term.precision);
      }
      term.exponent = square(point.x - term.mean) * term.precision / 2;
      nearest = std::min(nearest, term.exponent);
    }
    last_s_ = point.s;
    std::fill(row_.begin(), row_.end(), PartSums{});
    density_ = 0;
    for (const Term& term : terms_) {
      if (term.exponent > nearest + 40) continue;
      const double value = term.height * std::exp(nearest - term.exponent);
      // Derivatives in the mean, over the density; by the heat equation the
      // second is twice the first in the variance.
      const double d1 = (point.x - term.mean) * term.precision;
      const double d2 = d1 * d1 - term.precision;
      const double d3 = d1 * (d2 - 2 * term.precision);
      const double d4 = d1 * d3 - 3 * term.precision * d2;
      const double a = term.position;
      const double b = term.scale * term.spread;
      const double mixed = a * d2 + b * d3;
      PartSums& sums = row_[term.part];
      sums.value += value;
      sums.l += value * d1;
      sums.s += value * (a * d1 + b * d2);
      sums.ll += value * d2;
      sums.ls += value * mixed;
      sums.ss += value * (a * mixed + b * (a * d3 + b * d4) + term.spread * d2);
      density_ += value;
    }
    return std::log(density_) - nearest;
  }

  void add_row(const Point& point, Objective& out) {
    out.value += point.weight * share_out(point);
    const double inverse = 1 / density_;
    const double factor = point.weight * inverse;
    score_.zeros();
    for (Index j = 0; j < row_.size(); ++j) {
      const PartSums& sums = row_[j];
      if (sums.value == 0) continue;
      PartSums& total = total_[j];
      total = {total.value + factor * sums.value, total.l + factor * sums.l,
               total.s + factor * sums.s,         total.ll + factor * sums.ll,
               total.ls + factor * sums.ls,       total.ss + factor * sums.ss};
      const std::array<double, 3> slopes{sums.value, sums.l, sums.s};
      for (Index k = 0; k < 3; ++k) {
        const Index place = layout_.places[j][k];
        if (place != kFixed) score_[place] += inverse * slopes[k];
      }
    }
    const double* score = score_.memptr();
    for (Index k = 0; k < layout_.size; ++k) {
      if (score[k] == 0) continue;
      const double scaled = point.weight * score[k];
      double* column = out.information.colptr(k);
      EBKERNEL_SIMD
      for (Index i = 0; i <= k; ++i) column[i] += scaled * score[i];
    }
  }

  void add_part(Index j, Objective& out) const {
    const PartSums& t = total_[j];
    const double surplus = t.value - model_.parts[j].count;
    const std::array<std::array<double, 3>, 3> second{
        {{surplus, t.l, t.s}, {t.l, t.ll, t.ls}, {t.s, t.ls, t.ss}}};
    const std::array<Index, 3>& places = layout_.places[j];
    out.value -= model_.parts[j].count;
    for (Index k = 0; k < 3; ++k) {
      if (places[k] == kFixed) continue;
      out.gradient[places[k]] += second[0][k];
      for (Index i = 0; i < 3; ++i) {
        if (places[i] == kFixed) continue;
        out.information.at(places[i], places[k]) -= second[i][k];
      }
    }
  }

  const Model& model_;
  const Layout& layout_;
  std::vector<Term> terms_;
  std::vector<PartSums> row_;
  std::vector<PartSums> total_;
  arma::vec score_;
  double last_s_ = -1;
  double density_ = 0;
};

Model moved(Model model, const Layout& layout, const arma::vec& step) {
  for (Index j = 0; j < model.parts.size(); ++j) {
    Part& part = model.parts[j];
    const std::array<Index, 3>& places = layout.places[j];
    part.count *= std::exp(limit_size(step[places[0]], 2));
    if (places[1] != kFixed) part.location += step[places[1]];
    if (places[2] != kFixed) part.scale += step[places[2]];
  }
  return model;
}

// Levenberg and Marquardt's step; raises `damping` until there is one.
bool damped_step(const Objective& at, double& damping, arma::vec& step) {
  const arma::vec size = arma::abs(at.information.diag()) + 1e-100;
  while (damping < 1e12) {
    arma::mat matrix = at.information;
    matrix.diag() += damping * size;
    if (solve_definite(matrix, at.gradient, step)) return true;
    damping = std::max(4 * damping, 1e-3);
  }
  return false;
}

}  // namespace

Index Model::parameters() const { return Layout(*this).size - 1; }

void fit_model(const Points& points, double needed, Model& model,
               Context& context) {
  const Layout layout(model);
  const double n = total_weight(points);
  const double constant = n - n * std::log(n);
  Objective at = Evaluator(model, layout).over(points);
  double damping = 0.01;
  arma::vec step;
  for (int k = 0; k < kMostSteps && damped_step(at, damping, step); ++k) {
    context.poll();
    const double promise = arma::accu(step % at.gradient);
    if (promise < kTolerance) break;
    if (k >= 3 && damping < 1 && at.value + constant + 30 * promise < needed)
      return;
    Model trial = moved(model, layout, step);
    Objective next = Evaluator(trial, layout).over(points);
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
    if (place == kFixed || !(at.information(place, place) > 0)) continue;
    model.parts[j].location_variance = 1 / at.information(place, place);
  }
}

}  // namespace ebkernel
