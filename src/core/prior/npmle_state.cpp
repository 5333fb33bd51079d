#include "prior/npmle_state.h"

#include "numerics/lattice.h"
#include "sketch/condense.h"

namespace ebkernel {

NpmleState::NpmleState(const Points& points, double df, Context& context)
    : density(points.size()),
      df_(df),
      reach_(gaussian_reach(1e3 * total_weight(points))) {
  if (df < kNormalDf)
    reach_ = std::sqrt(df * std::expm1(square(reach_) / (df + 1)));
  // The probes' spacing is a power of two times the least s, so that the path
  // to the maximum is the same in any units.
  const double least = least_s(points);
  const double unit = std::ldexp(least, -std::ilogb(least));
  for (const Points& band : bands_of(points)) {
    double s_low = kInf;
    double s_high = 0;
    for (const Point& point : band) {
      s_low = std::min(s_low, point.s);
      s_high = std::max(s_high, point.s);
    }
    bands_.push_back({rows_.size(), rows_.size() + band.size(), s_high});
    rows_.insert(rows_.end(), band.begin(), band.end());
    // The gain is convex more than one s from every row, so has no peak there.
    const Lattice lattice(s_low / unit / 3);
    const int steps = static_cast<int>(s_high / unit / lattice.width()) + 2;
    double last = -kInf;
    for (const Point& point : band) {
      const double centre = lattice.locate(point.x / unit).centre;
      for (int k = -steps; k <= steps; ++k) {
        const double x =
            limit_size(unit * (centre + k * lattice.width()), kLargest);
        if (x > last) probes_.push_back({last = x, s_low});
      }
    }
  }
  context.sort(probes_.begin(), probes_.end(),
               [](const Probe& a, const Probe& b) {
                 return a.x != b.x ? a.x < b.x : a.unit < b.unit;
               });
  probes_.erase(
      std::unique(probes_.begin(), probes_.end(),
                  [](const Probe& a, const Probe& b) { return a.x == b.x; }),
      probes_.end());
}

double NpmleState::unit_at(double x) const {
  const auto next = static_cast<Index>(
      std::partition_point(probes_.begin(), probes_.end(),
                           [x](const Probe& probe) { return probe.x < x; }) -
      probes_.begin());
  double unit = kInf;
  for (Index k = std::max<Index>(next, 3) - 3;
       k < std::min(next + 3, probes_.size()); ++k) {
    unit = std::min(unit, probes_[k].unit);
  }
  return unit;
}

void NpmleState::set_prior(const Components& atoms, Context& context) {
  context.for_blocks(rows_.size(), kHeavyBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double reach = reach_ * rows_[i].s;
      auto atom = std::partition_point(
          atoms.begin(), atoms.end(), [&](const Component& each) {
            return rows_[i].minus(each.mean) > reach;
          });
      density[i] = 0;
      for (; atom != atoms.end() && rows_[i].minus(atom->mean) >= -reach;
           ++atom) {
        density[i] += atom->weight * likelihood(i, atom->mean);
      }
    }
  });
}

double NpmleState::log_likelihood() const {
  double sum = 0;
  for (Index i = 0; i < rows_.size(); ++i) {
    sum += rows_[i].weight * (std::log(density[i]) - std::log(rows_[i].s));
  }
  return sum;
}

NpmleState::Gain NpmleState::gain_at(const Probe& probe) const {
  Gain gain{-1, 0, 0};
  for_rows_near(probe.x, probe.x, [&](Index i) {
    const double term = rows_[i].weight / density[i] * likelihood(i, probe.x);
    if (term == 0) return;
    const double z = rows_[i].minus(probe.x) / rows_[i].s;
    const double ratio = std::min(probe.unit / rows_[i].s, 1e100);
    gain.value += term;
    // A t error pulls less the further away it is.
    const double fade = df_ < kNormalDf ? 1 / (df_ + z * z) : 0.0;
    const double pull = df_ < kNormalDf ? (df_ + 1) * fade : 1.0;
    gain.slope += term * pull * z * ratio;
    gain.bend += term * pull * (z * z * (pull + 2 * fade) - 1) * ratio * ratio;
  });
  return gain;
}

// Newton's method for the peak between low and high, guarded by bisection.
Peak NpmleState::climb(Probe probe, double low, double high) const {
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
    probe.x += move * probe.unit;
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
