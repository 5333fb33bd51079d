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
  for (const Component& atom : start) {
    atoms.push_back({atom.mean, 0, 0, scale * atom.weight});
  }
  std::stable_sort(atoms.begin(), atoms.end(), by_mean);
  return atoms;
}

// The rows that some atoms reach, and each atom's likelihood in each of them
// over the row's density.
// NOLINTNEXTLINE(bugprone-exception-escape): Armadillo's moves may throw
struct Window {
  Window(const NpmleState& state, const Component* atoms, Index count) {
    std::vector<std::pair<Index, Index>> runs;
    state.for_runs_near(atoms[0].mean, atoms[count - 1].mean,
                        [&](Index first, Index last) {
                          runs.emplace_back(first, last);
                          for (Index i = first; i < last; ++i) {
                            rows.push_back(i);
                          }
                        });

    weight.set_size(rows.size());
    for (Index r = 0; r < rows.size(); ++r) {
      weight[r] = state.rows()[rows[r]].weight;
    }

    ratio.set_size(count, rows.size());
    std::vector<double> values(rows.size() + RowRun::kPadding);
    for (Index k = 0; k < count; ++k) {
      double* out = values.data();
      for (const auto& [first, last] : runs) {
        state.likelihoods(first, last, atoms[k].mean, out);
        out += last - first;
      }
      for (Index r = 0; r < rows.size(); ++r) {
        ratio.at(k, r) = values[r] / state.density[rows[r]];
      }
    }
  }

  // Minus the Hessian in the weights. Most ratios are zero, and are skipped.
  arma::mat information() const {
    arma::mat upper(ratio.n_rows, ratio.n_rows, arma::fill::zeros);
    for (Index r = 0; r < rows.size(); ++r) {
      const double* column = ratio.colptr(r);
      Index first = ratio.n_rows;
      for (Index k = 0; k < ratio.n_rows; ++k) {
        if (column[k] == 0) continue;
        first = std::min(first, k);

        const double factor = weight[r] * column[k];
        double* out = upper.colptr(k);
        EBKERNEL_SIMD
        for (Index j = first; j <= k; ++j) out[j] += factor * column[j];
      }
    }
    return arma::symmatu(upper);
  }

  std::vector<Index> rows;
  arma::vec weight;
  arma::mat ratio;  // atoms by rows
};

// The share of a step that gains at least a quarter of its `promise`, or zero.
// A whole step multiplies the rows' densities by 1 + `change`.
double step_length(const arma::vec& weight, const arma::vec& change,
                   double promise) {
  // A density that fell by orders of magnitude would take many steps to mend.
  constexpr double kLargestFall = 0.9;
  constexpr int kMostHalvings = 30;
  if (!std::isfinite(promise)) return 0;

  double length = 1;
  if (!change.empty()) {
    length = kLargestFall / std::max(-change.min(), kLargestFall);
  }

  for (int halvings = 0; halvings < kMostHalvings; ++halvings, length /= 2) {
    const arma::vec moved = length * change;
    const double shortfall = arma::dot(weight, moved - arma::log1p(moved));
    if (shortfall <= 0.75 * length * promise) return length;
  }
  return 0;
}

// One Newton step, with a line search, on the weights of `count` atoms.
void newton_step(NpmleState& state, Component* atoms, Index count) {
  const Window window(state, atoms, count);
  arma::vec current(count);
  for (Index k = 0; k < count; ++k) current[k] = atoms[k].weight;

  const arma::vec gradient = window.ratio * window.weight - 1;
  const arma::vec target =
      solve_nonneg_qp(window.information(), gradient, current);
  const arma::vec step = target - current;
  const arma::vec change = window.ratio.t() * step;

  const double length =
      step_length(window.weight, change, arma::dot(gradient, step));
  if (length == 0) return;

  // A whole step takes the target itself, which keeps its zeros exact.
  for (Index k = 0; k < count; ++k) {
    atoms[k].weight = length == 1 ? target[k] : current[k] + length * step[k];
  }

  for (Index r = 0; r < window.rows.size(); ++r) {
    state.density[window.rows[r]] *= 1 + length * change[r];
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

// Decides when the gap has stopped shrinking.
class Progress {
 public:
  explicit Progress(double tolerance)
      : negligible_(std::max(1e-4, 30 * tolerance)) {}

  // A gap that is already negligible is given less time to shrink.
  bool has_stalled(double gap) {
    constexpr double kLeastFall = 0.7;
    constexpr int kShortWait = 3, kLongWait = 25;

    idle_rounds_ = gap < kLeastFall * least_gap_ ? 0 : idle_rounds_ + 1;
    least_gap_ = std::min(least_gap_, gap);
    return idle_rounds_ >= (gap < negligible_ ? kShortWait : kLongWait);
  }

 private:
  double negligible_;
  double least_gap_ = kInf;
  int idle_rounds_ = 0;
};

// By Jensen's inequality, no prior gains more than n log(1 + peak).
double optimality_gap(const std::vector<Peak>& peaks, double n) {
  double gap = 0;
  for (const Peak& peak : peaks) gap = std::max(gap, n * std::log1p(peak.gain));
  return gap;
}

}  // namespace

Npmle fit_npmle(const Points& points, const Components& start,
                const Likelihood& likelihood, double tolerance,
                Index most_settled, Context& context) {
  // Many atoms are left rough once a round gains less than this for each.
  constexpr double kLeastGainPerAtom = 0.1;

  // In s. Closer atoms would make the Newton step singular, and pile up.
  constexpr double kSamePlace = 1e-4;

  NpmleState state(points, likelihood, context);
  const double n = total_weight(points);
  Npmle fit{starting_atoms(points, start), kInf, 0, -kInf};
  Progress progress(tolerance);

  for (;; ++fit.iterations) {
    const double scale = n / total_weight(fit.atoms);
    for (Component& atom : fit.atoms) atom.weight *= scale;
    state.set_prior(fit.atoms, context);

    if (fit.atoms.size() > most_settled) {
      const double before =
          std::exchange(fit.log_likelihood, state.log_likelihood());
      const auto atoms = static_cast<double>(fit.atoms.size());
      if (fit.log_likelihood - before < kLeastGainPerAtom * atoms) {
        fit.gap = kInf;
        break;
      }
    }

    const std::vector<Peak> peaks = state.peaks(context);
    fit.gap = optimality_gap(peaks, n);
    if (fit.gap <= tolerance || progress.has_stalled(fit.gap) ||
        fit.iterations == kMostIterations) {
      fit.log_likelihood = state.log_likelihood();
      join_pairs(state, tolerance, fit, context);
      break;
    }

    for (const Peak& peak : peaks) {
      if (n * peak.gain > tolerance / 4) fit.atoms.push_back({peak.x, 0, 0, 0});
    }

    std::stable_sort(fit.atoms.begin(), fit.atoms.end(), by_mean);
    update_weights(state, fit.atoms, context);
    fit.atoms = join_close(state, fit.atoms, kSamePlace);
  }

  // The state's densities are in counts.
  fit.log_likelihood -= n * std::log(n);
  return fit;
}

}  // namespace ebkernel
