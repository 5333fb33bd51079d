#include "oracle/risk.h"

#include <set>

#include "base/arma.h"
#include "bayes/mixture.h"
#include "numerics/gauss_rule.h"
#include "numerics/lattice.h"
#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Past this many sds an observation's share of the risk is below 1e-25.
constexpr double kReach = 11;
// Interpolation at this many s in half an octave errs by under 1e-7.
constexpr Index kBandNodes = 8;

// An atom with no other part of an all-atom prior within reach costs nothing.
bool stands_alone(const Component& truth, const Components& atoms, double s) {
  const auto first = std::partition_point(
      atoms.begin(), atoms.end(), [&](const Component& atom) {
        return atom.minus(truth) < -3 * kReach * s;
      });
  return atoms.back().sd == 0 && first != atoms.end() &&
         first->minus(truth) == 0 &&
         (first + 1 == atoms.end() || first[1].minus(*first) > 3 * kReach * s);
}

// The expected squared error of one cohort, in units of its s^2.
double cohort_risk(const ThinnedMixture& prior, const Cohort& cohort,
                   Context& context) {
  static const GaussRule rule = legendre_rule();
  const double s = cohort.s;
  const ThinnedMixture truths(cohort.truths, s, s, context);
  // Each component is covered by panels of two to four sds. They lie on a
  // lattice, so that neighbours share them.
  Points edges;
  for (const Component& truth : truths.thinned(s).components()) {
    if (stands_alone(truth, prior.exact().components(), s)) continue;
    const Lattice lattice(4 * combined_sd(truth.sd, s));
    for (int k = -6; k <= 6; ++k)
      edges.push_back(make_point(lattice.locate(truth.mean).centre,
                                 k * lattice.width(), s, 1));
  }
  edges = merge_sorted(std::move(edges), context);
  arma::vec risks(edges.size(), arma::fill::zeros);
  context.for_blocks(edges.size(), 64, [&](Index begin, Index end) {
    Posterior truth, belief;
    // Places are measured from an edge, so that a large offset costs no digits.
    const auto panel = [&](const Point& from, double low, double width) {
      double sum = 0;
      for (Index k = 0; k < rule.size; ++k) {
        const double offset =
            from.offset + low + width * (1 + rule.node[k]) / 2;
        truths.thinned(s).condition(from.x, offset, s, truth);
        const double mass =
            rule.weight[k] * std::exp(truth.log_marginal + std::log(width));
        if (!(mass > 0)) continue;
        // Thinning errs only where the density is too low for the risk to feel
        // it.
        prior.thinned(s).condition(from.x, offset, s, belief);
        const double bias =
            belief.mean_from(truth.anchor) - truth.mean_from(truth.anchor);
        sum += mass * (square(bias / s) + square(truth.sd() / s));
      }
      return sum;
    };
    // A panel is halved until that changes nothing, or up to twelve times.
    for (Index i = std::max<Index>(begin, 1); i < end; ++i) {
      const Point& from = edges[i - 1];
      const double span = std::min(edges[i].minus(from), kLargest);
      std::vector<std::array<double, 3>> open{{0, span, panel(from, 0, span)}};
      while (!open.empty()) {
        const auto [low, width, whole] = open.back();
        open.pop_back();
        const double half = width / 2, left = panel(from, low, half),
                     right = panel(from, low + half, half);
        if (half > span / 4096 &&
            std::fabs(left + right - whole) > 1e-8 * whole + 1e-15) {
          open.insert(open.end(),
                      {{low, half, left}, {low + half, half, right}});
        } else {
          risks[i] += left + right;
        }
      }
    }
  });
  return arma::accu(risks);
}

// The band's own s if those are few, and else Chebyshev's nodes among them.
std::set<double> levels_of(const Points& band) {
  std::set<double> levels;
  for (const Point& point : band) {
    levels.insert(point.s);
    if (levels.size() > kBandNodes + 1) levels.erase(++levels.begin());
  }
  if (levels.size() <= kBandNodes) return levels;
  const arma::vec nodes =
      *levels.begin() +
      (*levels.rbegin() - *levels.begin()) / 2 *
          (1 - arma::cos(arma::datum::pi / kBandNodes *
                         (arma::regspace(0, kBandNodes - 1) + 0.5)));
  return {nodes.begin(), nodes.end()};
}

}  // namespace

double total_risk(const Components& prior, const std::vector<Cohort>& cohorts,
                  Context& context) {
  const ThinnedMixture mixture(prior, cohorts.front().s, cohorts.back().s,
                               context);
  arma::vec risks(cohorts.size());
  context.for_each(cohorts.size(), [&](Index k) {
    const Cohort& cohort = cohorts[k];
    risks[k] = cohort.sign * cohort_risk(mixture, cohort, context) * cohort.s *
               cohort.s;
  });
  return std::max(arma::accu(risks), 0.0);
}

std::vector<Cohort> cohorts_by_s(const Rows& rows, Context& context) {
  std::vector<Cohort> cohorts;
  for (const Points& band : bands_of(sorted_points(rows, context))) {
    const std::set<double> levels = levels_of(band);
    for (const double s : levels) {
      context.poll();
      // The means whose Lagrange weights are positive, and the others.
      std::array<Cohort, 2> both{{{{}, s, 1}, {{}, s, -1}}};
      for (const Point& mean : band) {
        double weight = mean.weight;
        for (const double other : levels)
          weight *= other == s ? 1 : (mean.s - other) / (s - other);
        if (weight != 0)
          both[weight < 0 ? 1 : 0].truths.push_back(
              {mean.x, mean.offset, 0, std::fabs(weight)});
      }
      for (Cohort& cohort : both) {
        if (!cohort.truths.empty()) cohorts.push_back(std::move(cohort));
      }
    }
  }
  return cohorts;
}

}  // namespace ebkernel
