#include "prior/npmle/npmle_state.h"

#include "numerics/lattice.h"
#include "sketch/condense.h"

namespace ebkernel {

NpmleState::NpmleState(const Points& points, const ErrorLaw& law,
                       Context& context)
    : density(points.size()),
      df_(law.df),
      reach_(gaussian_reach(1e3 * total_weight(points))) {
  if (df_ < kNormalDf)
    reach_ = std::sqrt(df_ * std::expm1(square(reach_) / (df_ + 1)));
  // In errors. Further below its x, a count of zero expects under 1e-4 events.
  constexpr double kSpanOfNoEvents = 6;
  // The probes' spacing is a power of two times the least s, so that the path
  // to the maximum is the same in any units.
  const double least = least_s(points);
  const double unit = std::ldexp(least, -std::ilogb(least));
  for (const Points& band : bands_of(points)) {
    // A count's likelihood falls slowly on one side, and for no events never.
    double s_low = kInf, s_high = 0, fewest = kInf;
    for (const Point& point : band) {
      s_low = std::min(s_low, point.s);
      s_high = std::max(s_high, point.s);
      if (point.count.exists()) fewest = std::min(fewest, point.count.fewer());
    }
    const double reach = reach_ * (1 + reach_ / std::sqrt(4 * fewest + 1e-9));
    bands_.push_back(
        {rows_.size(), rows_.size() + band.size(), reach * s_high});
    rows_.insert(rows_.end(), band.begin(), band.end());
    // The gain is convex more than one s from every row, so has no peak there.
    const Lattice lattice(s_low / unit / 3);
    const double span = (fewest < 1 ? kSpanOfNoEvents : 1) * s_high / unit;
    const int steps = static_cast<int>(span / lattice.width()) + 2;
    double last = -kInf;
    for (const Point& point : band) {
      const double centre = lattice.locate(point.x / unit).centre;
      for (int k = -steps; k <= steps; ++k) {
        const double x =
            limit_size(unit * (centre + k * lattice.width()), kLargest);
        if (x > last) probes_.push_back({last = x, 0, s_low, 1});
      }
    }
  }
  for (Index i = 0; i < rows_.size() + 3; ++i) {
    const Point& row = rows_[std::min(i, rows_.size() - 1)];
    x_.push_back(row.x);
    offset_.push_back(row.offset);
    precision_.push_back(1 / row.s);
    if (row.count.exists()) counts_.push_back(row.count);
  }
  factor_.resize(x_.size());
  context.sort(probes_.begin(), probes_.end(), by_position);
  const auto same = [](const Point& a, const Point& b) { return a.x == b.x; };
  probes_.erase(std::unique(probes_.begin(), probes_.end(), same),
                probes_.end());
}

double NpmleState::unit_at(double x) const {
  const auto next = static_cast<Index>(
      std::partition_point(probes_.begin(), probes_.end(),
                           [x](const Point& probe) { return probe.x < x; }) -
      probes_.begin());
  double unit = kInf;
  for (Index k = std::max<Index>(next, 3) - 3;
       k < std::min(next + 3, probes_.size()); ++k) {
    unit = std::min(unit, probes_[k].s);
  }
  return unit;
}

void NpmleState::set_prior(const Components& atoms, Context& context) {
  std::fill(density.begin(), density.end(), 0.0);
  std::vector<double> values(x_.size());
  for (Index k = 0; k < atoms.size(); ++k) {
    if (k % 64 == 0) context.poll();
    const Component atom = atoms[k];
    for_runs_near(atom.mean, atom.mean, [&](Index first, Index last) {
      likelihoods(first, last, atom.mean, values.data());
      EBKERNEL_SIMD
      for (Index i = first; i < last; ++i)
        density[i] += atom.weight * values[i - first];
    });
  }
  for (Index i = 0; i < rows_.size(); ++i)
    factor_[i] = rows_[i].weight / density[i];
}

double NpmleState::log_likelihood() const {
  double sum = 0;
  for (Index i = 0; i < rows_.size(); ++i) {
    sum += rows_[i].weight * (std::log(density[i]) - std::log(rows_[i].s));
  }
  return sum;
}

Gain NpmleState::gain_at(const Point& probe) const {
  Gain sums{-1, 0, 0};
  for_runs_near(probe.x, probe.x, [&](Index first, Index last) {
    EBKERNEL_FASTEST(add_atom_gain)
    (run(first, last), &factor_[first], probe.x, probe.s, sums);
  });
  return sums;
}

// Newton's method for the peak between low and high, guarded by bisection.
Peak NpmleState::climb(Point probe, double low, double high) const {
  Peak best{probe.x, -kInf};
  for (int step = 0; step < 40; ++step) {
    const Gain gain = gain_at(probe);
    if (gain.value > best.gain) best = {probe.x, gain.value};
    (gain.slope > 0 ? low : high) = probe.x;
    const double move = -gain.slope / gain.bend;
    if (gain.bend < 0 &&
        gain.slope * move < 1e-4 * std::fabs(gain.value) + 1e-17) {
      break;
    }
    probe.x += move * probe.s;
    if (!(probe.x > low && probe.x < high)) probe.x = low / 2 + high / 2;
    if (!(probe.x > low && probe.x < high)) break;
  }
  return best;
}

std::vector<Peak> NpmleState::peaks(Context& context) const {
  // Small problems stay on one thread, which is quicker for them.
  const Index block = rows_.size() > 512 ? 16 : probes_.size();
  std::vector<Gain> gains(probes_.size());
  context.for_blocks(probes_.size(), block, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) gains[k] = gain_at(probes_[k]);
  });
  std::vector<Peak> peaks(probes_.size(), {0, -kInf});
  context.for_blocks(probes_.size(), block, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      const Index next = std::min(k + 1, probes_.size() - 1);
      const Index previous = std::max<Index>(k, 1) - 1;
      if (gains[k].slope > 0 && gains[next].slope <= 0) {
        peaks[k] = climb(probes_[gains[k].value > gains[next].value ? k : next],
                         probes_[k].x, probes_[next].x);
      } else if (gains[k].value >= gains[next].value &&
                 gains[k].value >= gains[previous].value &&
                 !(gains[previous].slope > 0 && gains[k].slope <= 0)) {
        peaks[k] = climb(probes_[k], probes_[previous].x, probes_[next].x);
      }
    }
  });
  peaks.erase(
      std::remove_if(peaks.begin(), peaks.end(),
                     [](const Peak& peak) { return peak.gain == -kInf; }),
      peaks.end());
  return peaks;
}

}  // namespace ebkernel
