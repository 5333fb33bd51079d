#include "prior/npmle/npmle.h"

#include <utility>

#include "bayes/mixture.h"
#include "numerics/nonneg_qp.h"
#include "prior/merging.h"
#include "prior/npmle/npmle_state.h"
#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Atoms whose weights move together in one Newton step.
constexpr Index kWindow = 64;
// A backstop: fits in bench/accuracy.R need far fewer.
constexpr int kMostIterations = 300;

// An atom within one s of every row, as heavy as the rows that it serves.
// Precise rows choose first, and the others use their atoms where they can.
Components covering_atoms(const Points& points) {
  Components atoms;
  for (const Points& band : bands_of(points)) {
    Components added;
    for (const Point& point : band) {
      const auto old = std::partition_point(
          atoms.begin(), atoms.end(), [&](const Component& atom) {
            return point.x - atom.mean > point.s / 2;
          });
      if (old != atoms.end() && old->mean - point.x <= point.s / 2) {
        old->weight += point.weight;
      } else if (!added.empty() && point.x - added.back().mean <= point.s) {
        added.back().weight += point.weight;
      } else {
        added.push_back({point.x, 0, 0, point.weight});
      }
    }
    atoms.insert(atoms.end(), added.begin(), added.end());
    std::stable_sort(atoms.begin(), atoms.end(), by_mean);
  }
  return atoms;
}

Components starting_atoms(const Points& points, const Components& start) {
  Components atoms = covering_atoms(points);
  if (start.empty()) return atoms;
  // The cover stays, lightly, in case the start explains some row badly.
  for (Component& atom : atoms) atom.weight *= 0.01;
  const double scale = 0.99 * total_weight(points) / total_weight(start);
  for (const Component& atom : start)
    atoms.push_back({atom.mean, 0, 0, scale * atom.weight});
  std::stable_sort(atoms.begin(), atoms.end(), by_mean);
  return atoms;
}

// One Newton step, with a line search, on the weights of `count` atoms.
void newton_step(NpmleState& state, Component* atoms, Index count) {
  std::vector<Index> rows;
  std::vector<std::pair<Index, Index>> runs;
  state.for_runs_near(atoms[0].mean, atoms[count - 1].mean,
                      [&](Index first, Index last) {
                        runs.emplace_back(first, last);
                        for (Index i = first; i < last; ++i) rows.push_back(i);
                      });
  arma::vec weight(rows.size());
  arma::mat share(count, rows.size());
  std::vector<double> values(rows.size() + 3);
  for (Index k = 0; k < count; ++k) {
    double* out = values.data();
    for (const auto& [first, last] : runs) {
      state.likelihoods(first, last, atoms[k].mean, out);
      out += last - first;
    }
    for (Index r = 0; r < rows.size(); ++r)
      share.at(k, r) = values[r] / state.density[rows[r]];
  }
  arma::mat hessian(count, count, arma::fill::zeros);
  for (Index r = 0; r < rows.size(); ++r) {
    weight[r] = state.rows()[rows[r]].weight;
    const double* column = share.colptr(r);
    Index first = count;
    for (Index k = 0; k < count; ++k) {
      if (column[k] == 0) continue;
      first = std::min(first, k);
      const double factor = weight[r] * column[k];
      double* out = hessian.colptr(k);
      EBKERNEL_SIMD
      for (Index j = first; j <= k; ++j) out[j] += factor * column[j];
    }
  }
  arma::vec current(count);
  for (Index k = 0; k < count; ++k) current[k] = atoms[k].weight;
  const arma::vec gradient = share * weight - 1;
  const arma::vec target =
      solve_nonneg_qp(arma::symmatu(hessian), gradient, current);
  const arma::vec step = target - current;
  const arma::vec change = share.t() * step;
  const double promise = arma::dot(gradient, step);
  // A density that fell by orders of magnitude would take many steps to mend.
  double length =
      rows.empty() ? 1.0 : std::min(1.0, 0.9 / std::max(-change.min(), 0.9));
  for (int halvings = 0;; ++halvings, length /= 2) {
    if (halvings == 30 || !std::isfinite(promise)) return;
    const arma::vec moved = length * change;
    const double loss = arma::dot(weight, moved - arma::log1p(moved));
    if (loss <= 0.75 * length * promise) break;
  }
  for (Index k = 0; k < count; ++k) {
    atoms[k].weight = length == 1 ? target[k] : current[k] + length * step[k];
  }
  for (Index r = 0; r < rows.size(); ++r) {
    state.density[rows[r]] *= 1 + length * change[r];
  }
}

// Windows overlap by half, so that neighbours always share one.
void update_weights(NpmleState& state, Components& atoms, Context& context) {
  for (Index begin = 0;; begin += kWindow / 2) {
    context.poll();
    const Index count = std::min(kWindow, atoms.size() - begin);
    newton_step(state, &atoms[begin], count);
    if (begin + count == atoms.size()) break;
  }
  drop_weightless(atoms);
}

// `distance` is in units of the smallest s nearby.
Components join_close(const NpmleState& state, const Components& atoms,
                      double distance) {
  Components joined = join_neighbours(
      atoms, [&](double x) { return distance * state.unit_at(x); });
  for (Component& atom : joined) atom.sd = 0;
  return joined;
}

// Newton steps on the weights leave each atom as a close pair around its place.
// The pairs are joined if that costs no more than the tolerance.
void join_pairs(NpmleState& state, double tolerance, Npmle& fit,
                Context& context) {
  for (const double distance : {0.02, 0.001}) {
    const Components joined = join_close(state, fit.atoms, distance);
    state.set_prior(joined, context);
    const double gain = state.log_likelihood() - fit.log_likelihood;
    if (gain >= -tolerance) {
      fit = {joined, std::max(fit.gap - gain, 0.0), fit.iterations,
             fit.log_likelihood + gain};
      return;
    }
  }
}

}  // namespace

Npmle fit_npmle(const Points& points, const Components& start,
                const ErrorLaw& law, double tolerance, Index most_settled,
                Context& context) {
  NpmleState state(points, law, context);
  const double n = total_weight(points);
  Npmle fit{starting_atoms(points, start), kInf, 0, 0};
  const double negligible = std::max(1e-4, 30 * tolerance);
  int stalled = 0;
  double least_gap = kInf;
  double last = -kInf;
  while (true) {
    const double scale = n / total_weight(fit.atoms);
    for (Component& atom : fit.atoms) atom.weight *= scale;
    state.set_prior(fit.atoms, context);
    if (fit.atoms.size() > most_settled) {
      const double before = std::exchange(last, state.log_likelihood());
      const double gain = last - before;
      if (gain < 0.1 * static_cast<double>(fit.atoms.size()))
        return {fit.atoms, kInf, fit.iterations, last - n * std::log(n)};
    }
    const std::vector<Peak> peaks = state.peaks(context);
    // By Jensen's inequality no prior gains more than n log(1 + peak).
    fit.gap = 0;
    for (const Peak& peak : peaks) {
      fit.gap = std::max(fit.gap, n * std::log1p(peak.gain));
    }
    stalled = fit.gap < 0.7 * least_gap ? 0 : stalled + 1;
    least_gap = std::min(least_gap, fit.gap);
    // A gap that is already negligible is given less time to shrink.
    if (fit.gap <= tolerance || stalled >= (fit.gap < negligible ? 3 : 25) ||
        fit.iterations == kMostIterations) {
      fit.log_likelihood = state.log_likelihood();
      join_pairs(state, tolerance, fit, context);
      fit.log_likelihood -= n * std::log(n);
      return fit;
    }
    ++fit.iterations;
    for (const Peak& peak : peaks) {
      if (n * peak.gain > tolerance / 4) fit.atoms.push_back({peak.x, 0, 0, 0});
    }
    std::stable_sort(fit.atoms.begin(), fit.atoms.end(), by_mean);
    update_weights(state, fit.atoms, context);
    // Atoms this close would make the Newton step singular, and pile up.
    fit.atoms = join_close(state, fit.atoms, 1e-4);
  }
}

}  // namespace ebkernel
