#include "oracle/risk.h"

#include <set>

#include "bayes/mixture.h"
#include "numerics/chebyshev.h"
#include "numerics/gauss_rule.h"
#include "numerics/lattice.h"
#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Past this many sds an observation's share of the risk is below 1e-25.
constexpr double kReach = 11;
// Interpolation at this many s in half an octave errs by under 1e-7.
constexpr Index kBandNodes = 8;

// If the prior has only atoms, one with no other within reach adds no risk.
bool stands_alone(const Component& truth, const Components& atoms, double s) {
  const auto first = std::partition_point(
      atoms.begin(), atoms.end(), [&](const Component& atom) {
        return atom.minus(truth) < -3 * kReach * s;
      });
  return atoms.back().sd == 0 && first != atoms.end() &&
         first->minus(truth) == 0 &&
         (first + 1 == atoms.end() || first[1].minus(*first) > 3 * kReach * s);
}

// The integrand of the risk: the density of x, times the expected squared error
// of the rule there, in units of s^2. Each thread needs its own.
class RiskIntegral {
 public:
  RiskIntegral(const Mixture& truths, const Mixture& prior, double s)
      : truths_(truths), prior_(prior), s_(s) {}

  // Over `span` from the point `from`. A panel is halved until that changes
  // nothing, or up to twelve times.
  double over(const Point& from, double span) {
    struct Panel {
      double low, width, value;
    };

    std::vector<Panel> open{{0, span, gauss(from, 0, span)}};

    double sum = 0;
    while (!open.empty()) {
      const Panel whole = open.back();
      open.pop_back();

      const double half = whole.width / 2;
      const double left = gauss(from, whole.low, half);
      const double right = gauss(from, whole.low + half, half);
      const double change = std::fabs(left + right - whole.value);
      if (half > span / 4096 && change > 1e-8 * whole.value + 1e-15) {
        open.push_back({whole.low, half, left});
        open.push_back({whole.low + half, half, right});
      } else {
        sum += left + right;
      }
    }
    return sum;
  }

 private:
  // Places are measured from `from`, so that a large offset costs no digits.
  double gauss(const Point& from, double low, double width) {
    static const GaussRule rule = legendre_rule();

    double sum = 0;
    for (Index k = 0; k < rule.size; ++k) {
      const double offset = from.offset + low + width * (1 + rule.node[k]) / 2;
      truths_.condition(from.x, offset, s_, truth_);
      const double mass =
          rule.weight[k] * std::exp(truth_.log_marginal + std::log(width));
      if (!(mass > 0)) continue;

      prior_.condition(from.x, offset, s_, belief_);
      const double bias =
          belief_.mean_from(truth_.anchor) - truth_.mean_from(truth_.anchor);
      sum += mass * (square(bias / s_) + square(truth_.sd() / s_));
    }
    return sum;
  }

  const Mixture& truths_;
  const Mixture& prior_;
  double s_;
  Posterior truth_, belief_;
};

// Each component is covered by twelve panels of two to four sds. They lie on a
// lattice, so that neighbours share them.
Points panel_edges(const Components& truths, const Components& prior, double s,
                   Context& context) {
  Points edges;
  for (const Component& truth : truths) {
    if (stands_alone(truth, prior, s)) continue;

    const Lattice lattice(4 * combined_sd(truth.sd, s));
    const double centre = lattice.locate(truth.mean).centre;
    for (int k = -6; k <= 6; ++k) {
      edges.push_back(make_point(centre, k * lattice.width(), s, 1));
    }
  }
  return merge_sorted(std::move(edges), context);
}

// The expected squared error of one cohort, in units of its s^2. The thinned
// prior is inaccurate only where the marginal density is so small that it adds
// a negligible amount to the risk.
double cohort_risk(const ThinnedMixture& prior, const Cohort& cohort,
                   Context& context) {
  const double s = cohort.s;
  const ThinnedMixture truths(cohort.truths, s, s, context);
  const Points edges = panel_edges(truths.thinned(s).components(),
                                   prior.exact().components(), s, context);

  arma::vec risks(edges.size(), arma::fill::zeros);
  context.for_blocks(edges.size(), 64, [&](Index begin, Index end) {
    RiskIntegral integral(truths.thinned(s), prior.thinned(s), s);
    for (Index i = std::max<Index>(begin, 1); i < end; ++i) {
      const Point& from = edges[i - 1];
      risks[i] = integral.over(from, std::min(edges[i].minus(from), kLargest));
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

  const double low = *levels.begin();
  const double half_range = (*levels.rbegin() - low) / 2;
  const arma::vec nodes =
      low + half_range * (1 - arma::cos(chebyshev_angles(kBandNodes)));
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
        for (const double other : levels) {
          weight *= other == s ? 1 : (mean.s - other) / (s - other);
        }
        if (weight != 0) {
          both[weight < 0 ? 1 : 0].truths.push_back(
              {mean.x, mean.offset, 0, std::fabs(weight)});
        }
      }
      for (Cohort& cohort : both) {
        if (!cohort.truths.empty()) cohorts.push_back(std::move(cohort));
      }
    }
  }
  return cohorts;
}

}  // namespace ebkernel
