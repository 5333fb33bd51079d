#include "prior/merging.h"

#include <set>
#include <utility>

namespace ebkernel {
namespace {

// The most log likelihood that one merge in simplify() may cost.
constexpr double kNegligibleLoss = 0.002;

// A partner is sought among this many components on either side, in order of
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

// The loss itself, from the third and fourth cumulants that the merge drops.
// The expansion holds only for components that overlap.
double close_loss(const Component& a, const Component& b, double s) {
  const double variance_a = square(a.sd) + square(s);
  const double variance_b = square(b.sd) + square(s);
  const double least = std::min(variance_a, variance_b);
  if (square(b.mean - a.mean) > least ||
      std::fabs(variance_b - variance_a) > 0.7 * least)
    return kInf;
  const double gap2 = square(b.mean - a.mean) / least;
  const double excess = (variance_b - variance_a) / least;
  const double weight = a.weight + b.weight;
  const double pq = a.weight * b.weight / square(weight);
  const double tilt = (a.weight - b.weight) / weight;
  const double third = pq * (3 * excess + tilt * gap2);
  const double fourth = pq * (3 * square(excess) + 6 * tilt * gap2 * excess +
                              (1 - 6 * pq) * square(gap2));
  return weight * (gap2 * square(third) / 12 + square(fourth) / 48);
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
  // The atoms that are left form a linked list, and a set orders their merges.
  const Index none = atoms.size();
  std::vector<Index> next(none);
  std::vector<Index> previous(none);
  std::vector<double> loss(none);
  std::set<std::pair<double, Index>> merges;
  const auto offer = [&](Index k) {
    if (k == none) return;
    merges.erase({loss[k], k});
    if (next[k] == none) return;
    loss[k] = std::fmin(loss_bound(atoms[k], atoms[next[k]], s), kInf);
    merges.emplace(loss[k], k);
  };
  for (Index k = 0; k < none; ++k) {
    next[k] = k + 1;
    previous[k] = k > 0 ? k - 1 : none;
    offer(k);
  }
  for (Index left = none;; --left) {
    context.poll();
    for (Index k = 0; left <= most && k != none; k = next[k]) {
      path[left - 1].push_back(atoms[k]);
    }
    if (left == 1) return path;
    const Index k = merges.begin()->second;
    const Index gone = next[k];
    merges.erase({loss[gone], gone});
    atoms[k] = merge(atoms[k], atoms[gone]);
    next[k] = next[gone];
    if (next[k] != none) previous[next[k]] = k;
    offer(k);
    offer(previous[k]);
  }
}

Components simplify(Components components, double s, double pinned,
                    bool concentric, Context& context) {
  std::stable_sort(components.begin(), components.end(), by_mean);
  const auto loss = [&](Index i, Index j) {
    const Component& a = components[i];
    const Component& b = components[j];
    if (i == j || a.weight == 0 || b.weight == 0) return kInf;
    if (concentric && a.mean != b.mean) return kInf;
    const bool pinned_a = a.sd == 0 && a.mean == pinned;
    const bool pinned_b = b.sd == 0 && b.mean == pinned;
    return pinned_a == pinned_b ? close_loss(a, b, s) : kInf;
  };
  const auto for_neighbours = [&](Index i, const auto& visit) {
    const Index end = std::min(i + kNeighbours + 1, components.size());
    for (Index j = std::max(i, kNeighbours) - kNeighbours; j < end; ++j)
      visit(j);
  };
  // Each component's cheapest partner, kept up to date as pairs merge.
  std::vector<double> least(components.size(), kInf);
  std::vector<Index> partner(components.size());
  std::set<std::pair<double, Index>> merges;
  const auto find_partner = [&](Index i) {
    context.poll();
    merges.erase({least[i], i});
    least[i] = kInf;
    for_neighbours(i, [&](Index j) {
      const double value = loss(i, j);
      if (!(value < least[i])) return;
      least[i] = value;
      partner[i] = j;
    });
    if (least[i] < kInf) merges.emplace(least[i], i);
  };
  for (Index i = 0; i < components.size(); ++i) find_partner(i);
  while (!merges.empty() && merges.begin()->first <= kNegligibleLoss) {
    const Index i = merges.begin()->second;
    const Index j = partner[i];
    components[i] = merge(components[i], components[j]);
    components[j].weight = 0;
    find_partner(j);
    for (const Index changed : {i, j}) {
      for_neighbours(changed, [&](Index k) {
        if (least[k] < kInf && partner[k] == changed) find_partner(k);
      });
    }
  }
  drop_weightless(components);
  return components;
}

}  // namespace ebkernel
