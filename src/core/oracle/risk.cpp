#include "oracle/risk.h"

#include <utility>

#include "base/arma.h"
#include "bayes/mixture.h"
#include "numerics/gauss_rule.h"

namespace ebkernel {
namespace {

// Past this many sds an observation's share of the risk is below 1e-25.
constexpr double kReach = 11;
// A stretch of truths no longer than this, in sds, is integrated as one.
constexpr double kStretch = 128;

// The expected squared error, in units of s^2, from the truths of one stretch.
// Positions are measured from its first truth in units of s, so neither a
// large offset nor the units cost accuracy.
class StretchRisk {
 public:
  StretchRisk(const ThinnedMixture& prior, Components truths, double s,
              Context& context)
      : prior_(prior),
        truths_(std::move(truths), context),
        s_(s),
        origin_(truths_.components().front().mean) {}

  double integrate() {
    const std::vector<double> edges = panel_edges();
    std::vector<double> rough(edges.size() - 1);
    double total = 0;
    for (Index k = 0; k < rough.size(); ++k) {
      total += rough[k] = panel(edges[k], edges[k + 1]);
    }
    const double tolerance =
        1e-9 * total + 1e-22 * total_weight(truths_.components());
    total = 0;
    for (Index k = 0; k < rough.size(); ++k) {
      total += refine(edges[k], edges[k + 1], rough[k], tolerance, 0);
    }
    return total;
  }

 private:
  double sd_of(const Component& component) const {
    return combined_sd(component.sd, s_) / s_;
  }

  // Even panels, cut again wherever a narrower part of the prior bends the
  // rule on a scale that they could miss.
  std::vector<double> panel_edges() const {
    const Components& truths = truths_.components();
    const double sd = sd_of(truths.front());
    const double reach = kReach * sd * (truths.front().sd > 0 ? 2 : 1);
    const double low = -reach;
    const double high = truths.back().minus(origin_) / s_ + reach;
    std::vector<double> edges =
        arma::conv_to<std::vector<double>>::from(arma::linspace(
            low, high, static_cast<Index>((high - low) / (4 * sd)) + 2));
    if (sd < 2) return edges;
    for (const Component& component : prior_.thinned(s_).components()) {
      const double width = sd_of(component);
      if (2 * width > sd) continue;
      for (int k = -4; k <= 4; ++k) {
        const double edge = component.minus(origin_) / s_ + 3 * k * width;
        if (edge > low && edge < high) edges.push_back(edge);
      }
    }
    std::sort(edges.begin(), edges.end());
    return edges;
  }

  double integrand(double position) {
    const double offset = position * s_;
    truths_.condition(origin_, offset, s_, truth_);
    const double density = std::exp(truth_.log_marginal + std::log(s_));
    if (density == 0) return 0;
    // Thinning errs only where the density is too low for the risk to feel it.
    prior_.thinned(s_).condition(origin_, offset, s_, belief_);
    const double bias = belief_.mean_from(origin_) - truth_.mean_from(origin_);
    return density * (square(bias / s_) + square(truth_.sd() / s_));
  }

  double panel(double low, double high) {
    static const GaussRule rule = legendre_rule();
    double sum = 0;
    for (Index k = 0; k < rule.size; ++k) {
      sum += rule.weight[k] *
             integrand(low + (high - low) * (1 + rule.node[k]) / 2);
    }
    return sum * (high - low);
  }

  double refine(double low, double high, double whole, double tolerance,
                int depth) {
    const double middle = (low + high) / 2;
    const double left = panel(low, middle);
    const double right = panel(middle, high);
    if (depth == 12 || !(std::fabs(left + right - whole) > tolerance)) {
      return left + right;
    }
    return refine(low, middle, left, tolerance, depth + 1) +
           refine(middle, high, right, tolerance, depth + 1);
  }

  const ThinnedMixture& prior_;
  Mixture truths_;
  double s_;
  double origin_;
  Posterior truth_;
  Posterior belief_;
};

// Runs of components that lie together and have sds within a factor of two.
std::vector<Components> stretches_of(const Cohort& cohort, Context& context) {
  const ThinnedMixture truths(cohort.truths, cohort.s, cohort.s, context);
  std::vector<Components> stretches;
  for (const Component& next : truths.thinned(cohort.s).components()) {
    const auto joins = [&](const Components& stretch) {
      const Component& first = stretch.front();
      const double sd = combined_sd(first.sd, cohort.s);
      return next.sd <= 2 * first.sd &&
             next.minus(stretch.back()) < 2 * kReach * sd &&
             next.minus(first) < kStretch * sd &&
             (first.sd == 0 || std::ilogb(first.sd) == std::ilogb(next.sd));
    };
    if (stretches.empty() || !joins(stretches.back())) stretches.emplace_back();
    stretches.back().push_back(next);
  }
  return stretches;
}

// An atom with no other part of an all-atom prior within reach costs nothing.
bool stands_alone(const Components& stretch, const Mixture& prior, double s) {
  const Components& atoms = prior.components();
  if (stretch.size() > 1 || atoms.back().sd > 0) return false;
  const auto first = std::partition_point(
      atoms.begin(), atoms.end(), [&](const Component& atom) {
        return atom.minus(stretch[0]) < -3 * kReach * s;
      });
  return first != atoms.end() && first->minus(stretch[0]) == 0 &&
         (first + 1 == atoms.end() || first[1].minus(*first) > 3 * kReach * s);
}

constexpr double kBandRatio = 1.4142135623730951;
constexpr Index kBandNodes = 7;

// Adds two cohorts for each Chebyshev node in the log s of `band`: the means
// whose weights are positive, and those whose weights are negative.
void add_interpolated(Points band, std::vector<Cohort>& cohorts,
                      Context& context) {
  const double low = band.front().s;
  const double range = std::log(band.back().s / low);
  context.sort(band.begin(), band.end(), by_position);
  const arma::vec nodes =
      (1 - arma::cos(arma::datum::pi / kBandNodes *
                     (arma::regspace(0, kBandNodes - 1) + 0.5))) /
      2;
  std::vector<double> places(band.size());
  for (Index i = 0; i < band.size(); ++i)
    places[i] = std::log(band[i].s / low) / range;
  for (const double node : nodes) {
    const double s = low * std::exp(range * node);
    std::array<Cohort, 2> both{{{{}, s, 1}, {{}, s, -1}}};
    for (Index i = 0; i < band.size(); ++i) {
      double weight = band[i].weight;
      for (const double other : nodes)
        weight *= other == node ? 1 : (places[i] - other) / (node - other);
      if (weight != 0)
        both[weight < 0 ? 1 : 0].truths.push_back(
            {band[i].x, band[i].offset, 0, std::fabs(weight)});
    }
    for (Cohort& cohort : both) {
      if (!cohort.truths.empty()) cohorts.push_back(std::move(cohort));
    }
  }
}

}  // namespace

double total_risk(const Components& prior, const std::vector<Cohort>& cohorts,
                  Context& context) {
  const ThinnedMixture mixture(prior, cohorts.front().s, cohorts.back().s,
                               context);
  arma::vec risks(cohorts.size());
  context.for_each(cohorts.size(), [&](Index c) {
    const double s = cohorts[c].s;
    const std::vector<Components> stretches = stretches_of(cohorts[c], context);
    arma::vec parts(stretches.size(), arma::fill::zeros);
    context.for_each(stretches.size(), [&](Index k) {
      if (stands_alone(stretches[k], mixture.exact(), s)) return;
      parts[k] = StretchRisk(mixture, stretches[k], s, context).integrate();
    });
    risks[c] = cohorts[c].sign * arma::accu(parts) * s * s;
  });
  return std::max(arma::accu(risks), 0.0);
}

std::vector<Cohort> cohorts_by_s(const Rows& rows, Context& context) {
  Points points = sorted_points(rows, context);
  if (!rows.common_s()) context.sort(points.begin(), points.end(), by_error);
  std::vector<Cohort> cohorts;
  for (auto first = points.begin(), last = first; first != points.end();
       first = last) {
    context.poll();
    Index distinct = 0;
    for (; last != points.end() && last->s <= kBandRatio * first->s; ++last)
      distinct += last == first || last->s != last[-1].s ? 1U : 0U;
    const Points band(first, last);
    if (distinct > 2 * kBandNodes && band.back().s > (1 + 1e-9) * first->s) {
      add_interpolated(band, cohorts, context);
      continue;
    }
    for (const Point& point : band) {
      if (cohorts.empty() || cohorts.back().s != point.s)
        cohorts.push_back({{}, point.s});
      cohorts.back().truths.push_back({point.x, point.offset, 0, point.weight});
    }
  }
  return cohorts;
}

}  // namespace ebkernel
