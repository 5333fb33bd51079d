#include "prior/npmle/npmle_state.h"

#include "numerics/lattice.h"
#include "sketch/condense.h"

namespace ebkernel {
namespace {

// Probes lie at most a third of a standard error apart.
constexpr double kProbesPerS = 3;
// In errors. Further below its x, a count of zero expects under 1e-4 events.
constexpr double kSpanOfNoEvents = 6;

}  // namespace

NpmleState::NpmleState(const Points& points, const Likelihood& likelihood,
                       Context& context)
    : density(points.size()),
      likelihood_(likelihood),
      sums_(EBKERNEL_FASTEST(atom_sums_for)(likelihood)) {
  const double reach =
      likelihood->reach(likelihood, gaussian_reach(1e3 * total_weight(points)));

  // A skewed likelihood is cut off only by its band's reach.
  if (!likelihood->has_link()) row_reach_ = reach;

  // The probes' spacing is a power of two times the least s, so that the path
  // to the maximum is the same in any units.
  const double least = least_s(points);
  const double unit = std::ldexp(least, -std::ilogb(least));
  for (const Points& band : bands_of(points)) add_band(band, reach, unit);

  for (Index i = 0; i < rows_.size() + RowRun::kPadding; ++i) {
    const Point& row = rows_[std::min(i, rows_.size() - 1)];
    x_.push_back(row.x);
    offset_.push_back(row.offset);
    precision_.push_back(1 / row.s);
    data_.push_back(row.datum);
  }

  factor_.resize(x_.size());

  context.sort(probes_.begin(), probes_.end(), by_position);
  const auto same = [](const Point& a, const Point& b) { return a.x == b.x; };
  probes_.erase(std::unique(probes_.begin(), probes_.end(), same),
                probes_.end());
}

void NpmleState::add_band(const Points& band, double reach, double unit) {
  double s_low = kInf;
  double s_high = 0;
  double events = kInf;
  for (const Point& point : band) {
    s_low = std::min(s_low, point.s);
    s_high = std::max(s_high, point.s);
    events = std::min(events, likelihood_->effective_events(point));
  }

  // A count's likelihood falls slowly on one side, and for no events never.
  const double skewed_reach =
      reach * (1 + reach / std::sqrt(4 * events + 1e-9));
  bands_.push_back(
      {rows_.size(), rows_.size() + band.size(), skewed_reach * s_high});
  rows_.insert(rows_.end(), band.begin(), band.end());

  // The gain is convex more than one s from every row, so has no peak there.
  const Lattice lattice(s_low / unit / kProbesPerS);
  const double span = (events < 1 ? kSpanOfNoEvents : 1) * s_high / unit;
  const int steps = static_cast<int>(span / lattice.width()) + 2;

  double last = -kInf;
  for (const Point& point : band) {
    const double centre = lattice.locate(point.x / unit).centre;
    for (int k = -steps; k <= steps; ++k) {
      const double x =
          limit_size(unit * (centre + k * lattice.width()), kLargest);
      if (x <= last) continue;

      probes_.push_back({x, 0, s_low, 1});
      last = x;
    }
  }
}

double NpmleState::unit_at(double x) const {
  constexpr Index kProbesAside = 3;
  const auto below = [x](const Point& probe) { return probe.x < x; };
  const auto next = static_cast<Index>(
      std::partition_point(probes_.begin(), probes_.end(), below) -
      probes_.begin());

  const Index first = std::max(next, kProbesAside) - kProbesAside;
  const Index end = std::min(next + kProbesAside, probes_.size());
  double unit = kInf;
  for (Index k = first; k < end; ++k) unit = std::min(unit, probes_[k].s);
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
      for (Index i = first; i < last; ++i) {
        density[i] += atom.weight * values[i - first];
      }
    });
  }

  for (Index i = 0; i < rows_.size(); ++i) {
    factor_[i] = rows_[i].weight / density[i];
  }
}

double NpmleState::log_likelihood() const {
  double sum = 0;
  for (Index i = 0; i < rows_.size(); ++i) {
    sum += rows_[i].weight * (std::log(density[i]) - std::log(rows_[i].s));
  }
  return sum;
}

Gain NpmleState::gain_at(const Point& probe) const {
  Gain gain{-1, 0, 0};
  for_runs_near(probe.x, probe.x, [&](Index first, Index last) {
    sums_.add_gain(run(first, last), &factor_[first], probe.x, probe.s, gain);
  });
  return gain;
}

// Newton's method for the peak between low and high, kept there by bisection.
Peak NpmleState::climb(Point probe, double low, double high) const {
  constexpr int kMostSteps = 40;
  constexpr double kRelativeTolerance = 1e-4;
  const auto inside = [&](double x) { return x > low && x < high; };

  Peak best{probe.x, -kInf};
  for (int step = 0; step < kMostSteps; ++step) {
    const Gain gain = gain_at(probe);
    if (gain.value > best.gain) best = {probe.x, gain.value};
    if (gain.slope > 0) {
      low = probe.x;
    } else {
      high = probe.x;
    }

    const double move = -gain.slope / gain.curvature;
    const double enough = kRelativeTolerance * std::fabs(gain.value) + 1e-17;
    if (gain.curvature < 0 && gain.slope * move < enough) break;

    probe.x += move * probe.s;
    if (!inside(probe.x)) probe.x = low / 2 + high / 2;
    if (!inside(probe.x)) break;
  }
  return best;
}

// A peak lies where the slope changes sign after probe k. One that is narrower
// than the probes' spacing may show only as a highest value.
Peak NpmleState::peak_near(Index k, const std::vector<Gain>& gains) const {
  const Index next = std::min(k + 1, probes_.size() - 1);
  const Index previous = std::max<Index>(k, 1) - 1;
  const auto turns = [&](Index from, Index to) {
    return gains[from].slope > 0 && gains[to].slope <= 0;
  };

  if (turns(k, next)) {
    const Index higher = gains[k].value > gains[next].value ? k : next;
    return climb(probes_[higher], probes_[k].x, probes_[next].x);
  }

  const bool highest = gains[k].value >= gains[next].value &&
                       gains[k].value >= gains[previous].value;
  if (highest && !turns(previous, k)) {
    return climb(probes_[k], probes_[previous].x, probes_[next].x);
  }
  return {0, -kInf};
}

std::vector<Peak> NpmleState::peaks(Context& context) const {
  // Small problems stay on one thread, which is quicker for them.
  const Index block = rows_.size() > 512 ? 16 : probes_.size();

  std::vector<Gain> gains(probes_.size());
  context.for_blocks(probes_.size(), block, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) gains[k] = gain_at(probes_[k]);
  });

  std::vector<Peak> peaks(probes_.size());
  context.for_blocks(probes_.size(), block, [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) peaks[k] = peak_near(k, gains);
  });

  const auto none = [](const Peak& peak) { return peak.gain == -kInf; };
  peaks.erase(std::remove_if(peaks.begin(), peaks.end(), none), peaks.end());
  return peaks;
}

}  // namespace ebkernel
