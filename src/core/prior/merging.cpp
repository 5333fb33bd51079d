#include "prior/merging.h"

namespace ebkernel {
namespace {

// The most log likelihood that one merge in simplify() may cost.
constexpr double kNegligibleLoss = 0.002;

Point merge(const Point& a, const Point& b) {
  const double weight = a.weight + b.weight;
  const double p = a.weight / weight;
  const double q = b.weight / weight;
  const double gap = b.minus(a);
  const double within = combined_sd(std::sqrt(p) * a.s, std::sqrt(q) * b.s);
  return {a.x + q * gap, 0,
          combined_sd(within, std::sqrt(p * q) * std::fabs(gap)), weight};
}

// Runnalls's (2007) bound on the log likelihood that a merge loses.
double loss_bound(const Point& a, const Point& b, double s) {
  const double sd = combined_sd(merge(a, b).s, s);
  return a.weight * std::log(sd / combined_sd(a.s, s)) +
         b.weight * std::log(sd / combined_sd(b.s, s));
}

// The loss itself, from the third and fourth cumulants that the merge drops.
// The expansion holds only for components that overlap.
double close_loss(const Point& a, const Point& b, double s) {
  const double variance_a = square(a.s) + square(s);
  const double variance_b = square(b.s) + square(s);
  const double least = std::min(variance_a, variance_b);
  const double gap2 = square(b.x - a.x) / least;
  const double excess = (variance_b - variance_a) / least;
  if (gap2 > 1 || std::fabs(excess) > 0.7) return kInf;
  const double weight = a.weight + b.weight;
  const double pq = a.weight * b.weight / square(weight);
  const double tilt = (a.weight - b.weight) / weight;
  const double third = pq * (3 * excess + tilt * gap2);
  const double fourth = pq * (3 * square(excess) + 6 * tilt * gap2 * excess +
                              (1 - 6 * pq) * square(gap2));
  return weight * (gap2 * square(third) / 12 + square(fourth) / 48);
}

}  // namespace

Point merge_all(const Points& components) {
  Point whole = components.front();
  for (Index k = 1; k < components.size(); ++k) {
    whole = merge(whole, components[k]);
  }
  return whole;
}

Points join_neighbours(const Points& atoms,
                       const std::function<double(double)>& distance) {
  Points joined;
  for (const Point& atom : atoms) {
    if (!joined.empty() && atom.minus(joined.back()) < distance(atom.x)) {
      joined.back() = merge(joined.back(), atom);
    } else {
      joined.push_back(atom);
    }
  }
  return joined;
}

std::vector<Points> merge_path(Points atoms, double s, Index most) {
  std::vector<Points> path(std::min(most, atoms.size()));
  std::vector<double> loss(atoms.size() - 1);
  for (Index k = 0; k < loss.size(); ++k) {
    loss[k] = loss_bound(atoms[k], atoms[k + 1], s);
  }
  while (true) {
    if (atoms.size() <= most) path[atoms.size() - 1] = atoms;
    if (loss.empty()) return path;
    const auto place =
        std::min_element(loss.begin(), loss.end()) - loss.begin();
    const auto k = static_cast<Index>(place);
    atoms[k] = merge(atoms[k], atoms[k + 1]);
    atoms.erase(atoms.begin() + place + 1);
    loss.erase(loss.begin() + place);
    if (k > 0) loss[k - 1] = loss_bound(atoms[k - 1], atoms[k], s);
    if (k < loss.size()) loss[k] = loss_bound(atoms[k], atoms[k + 1], s);
  }
}

Points simplify(Points components, double s, double pinned) {
  const auto loss = [&](Index i, Index j) {
    const Point& a = components[i];
    const Point& b = components[j];
    if (i == j || a.weight == 0 || b.weight == 0) return kInf;
    const bool pinned_a = a.s == 0 && a.x == pinned;
    const bool pinned_b = b.s == 0 && b.x == pinned;
    return pinned_a == pinned_b ? close_loss(a, b, s) : kInf;
  };
  // Each component's cheapest partner, kept up to date as pairs merge.
  std::vector<double> least(components.size());
  std::vector<Index> partner(components.size());
  const auto find_partner = [&](Index i) {
    least[i] = kInf;
    for (Index j = 0; j < components.size(); ++j) {
      const double value = loss(i, j);
      if (value < least[i]) {
        least[i] = value;
        partner[i] = j;
      }
    }
  };
  for (Index i = 0; i < components.size(); ++i) find_partner(i);
  while (true) {
    const auto i = static_cast<Index>(
        std::min_element(least.begin(), least.end()) - least.begin());
    if (!(least[i] <= kNegligibleLoss)) break;
    const Index j = partner[i];
    components[i] = merge(components[i], components[j]);
    components[j].weight = 0;
    least[j] = kInf;
    for (Index k = 0; k < components.size(); ++k) {
      if (least[k] < kInf && (partner[k] == i || partner[k] == j)) {
        find_partner(k);
      }
    }
  }
  drop_weightless(components);
  return components;
}

}  // namespace ebkernel
