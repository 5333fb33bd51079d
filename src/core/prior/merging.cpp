#include "prior/merging.h"

namespace ebkernel {
namespace {

// The most log likelihood that one merge in simplify() may cost.
constexpr double kNegligibleLoss = 0.002;
constexpr int kMergingRounds = 5;

// A partner is sought among this many components that follow, in order of
// mean. That is all of them for any prior that was fitted to narrow data.
constexpr Index kNeighbours = 128;

Component merge(const Component& a, const Component& b) {
  const double weight = a.weight + b.weight;
  const double p = a.weight / weight;
  const double q = b.weight / weight;
  const double gap = b.minus(a);
  const double within = combined_sd(std::sqrt(p) * a.sd, std::sqrt(q) * b.sd);
  return {
      a.mean + q * gap, 0,
      combined_sd(within, std::sqrt(p * q) * std::fabs(gap)), weight,
      combined_sd(std::sqrt(p) * a.uncertainty, std::sqrt(q) * b.uncertainty)};
}

// Runnalls's (2007) bound on the log likelihood that a merge loses.
double loss_bound(const Component& a, const Component& b, double s) {
  const double sd = combined_sd(merge(a, b).sd, s);
  return a.weight * std::log(sd / combined_sd(a.sd, s)) +
         b.weight * std::log(sd / combined_sd(b.sd, s));
}

// For components that overlap, the loss in each observation is about the square
// of that bound's.
double close_loss(const Component& a, const Component& b, double s) {
  // They overlap if their means are within one sd, and their variances within
  // this share of the smaller.
  constexpr double kCloseVariances = 0.7;

  const double least = square(std::min(a.sd, b.sd)) + square(s);
  const bool overlap =
      square(b.mean - a.mean) <= least &&
      std::fabs(square(b.sd) - square(a.sd)) <= kCloseVariances * least;
  if (!overlap) return kInf;

  return square(loss_bound(a, b, s)) / (a.weight + b.weight);
}

}  // namespace

Component merge_all(const Components& components) {
  Component whole = components.front();
  for (Index k = 1; k < components.size(); ++k) {
    whole = merge(whole, components[k]);
  }
  return whole;
}

Components join_neighbours(const Components& atoms,
                           const std::function<double(double)>& distance) {
  Components joined;
  for (const Component& atom : atoms) {
    if (!joined.empty() && atom.minus(joined.back()) < distance(atom.mean)) {
      joined.back() = merge(joined.back(), atom);
    } else {
      joined.push_back(atom);
    }
  }
  return joined;
}

std::vector<Components> merge_path(Components atoms, double s, Index most,
                                   Context& context) {
  std::vector<Components> path(std::min(most, atoms.size()));
  std::vector<double> losses;  // of merging each with the next
  for (Index k = 1; k < atoms.size(); ++k) {
    losses.push_back(loss_bound(atoms[k - 1], atoms[k], s));
  }

  while (true) {
    context.poll();
    if (atoms.size() <= most) path[atoms.size() - 1] = atoms;
    if (losses.empty()) return path;

    const auto least = std::min_element(losses.begin(), losses.end());
    const auto k = static_cast<Index>(least - losses.begin());
    atoms[k] = merge(atoms[k], atoms[k + 1]);
    atoms.erase(atoms.begin() + (least - losses.begin()) + 1);
    losses.erase(least);
    for (Index j = k > 0 ? k - 1 : 0; j <= k && j < losses.size(); ++j) {
      losses[j] = loss_bound(atoms[j], atoms[j + 1], s);
    }
  }
}

Components simplify(Components components, double s, double pinned,
                    bool concentric, Context& context) {
  std::stable_sort(components.begin(), components.end(), by_mean);
  const auto is_pinned = [pinned](const Component& component) {
    return component.sd == 0 && component.mean == pinned;
  };
  const auto loss = [&](const Component& a, const Component& b) {
    if (b.weight == 0 || is_pinned(a) != is_pinned(b)) return kInf;
    if (concentric && a.mean != b.mean) return kInf;
    return close_loss(a, b, s);
  };

  // The limit rises in rounds, so that the closest pairs are merged first.
  for (int round = kMergingRounds; round-- > 0;) {
    context.poll();
    const double limit = std::ldexp(kNegligibleLoss, -3 * round);
    for (Index i = 0; i < components.size(); ++i) {
      if (!(components[i].weight > 0)) continue;

      const Index end = std::min(i + kNeighbours, components.size());
      for (Index j = i + 1; j < end; ++j) {
        if (!(loss(components[i], components[j]) <= limit)) continue;
        components[i] = merge(components[i], components[j]);
        components[j].weight = 0;
      }
    }
    drop_weightless(components);
  }
  return components;
}

}  // namespace ebkernel
