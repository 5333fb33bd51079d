#include "kernel/tabulated.h"

#include "kernel/common_density.h"
#include "numerics/table.h"

namespace ebkernel {
namespace {

// In units of s: a twentieth of the error that the package promises.
constexpr double kTableTolerance = 5e-8;

// The blend's shift as a function of x, summed over the thinned sources.
class Shift {
 public:
  Shift(const Points& sources, const Blend& blend, double s) : blend_(blend) {
    densities_.reserve(blend.bandwidths.size());
    for (const double bandwidth : blend.bandwidths) {
      densities_.emplace_back(sources, bandwidth, s);
    }
  }

  double narrowest_width() const { return densities_[0].width(); }

  double at(double x, double offset) const {
    double tail_share = 0;
    double shift = 0;
    for (Index k = 0; k < densities_.size(); ++k) {
      const KernelSums sums = densities_[k].at(x, offset);
      if (k == 0) tail_share = blend_.tail_share(sums.mass);
      shift += blend_.weight(k, tail_share) * sums.score;
    }
    return shift;
  }

 private:
  const Blend& blend_;
  std::vector<CommonDensity> densities_;
};

// Few rows repay only wide cells. Many rows need narrow ones, which seldom miss
// the tolerance.
double cells_in_kernel_sd(Index rows) {
  if (rows < 2500) return 1;
  if (rows < 200000) return 2;
  return 4;
}

Table tabulate(const Shift& shift, const Rows& targets, Context& context) {
  const auto evaluate = [&](const auto& nodes, double* values) {
    context.for_blocks(nodes.size(), kHeavyBlock / 2,
                       [&](Index from, Index to) {
                         for (Index k = from; k < to; ++k) {
                           values[k] = shift.at(nodes[k].centre, nodes[k].step);
                         }
                       });
  };

  const auto tolerance = [](auto...) { return kTableTolerance; };
  const auto x_of = [&](Index i) { return targets.x[i]; };

  const Lattice lattice(shift.narrowest_width() /
                        cells_in_kernel_sd(targets.size));
  return {
      targets.size, x_of, lattice, {1, false, evaluate, tolerance}, context};
}

// Writes the estimates of a block of rows, and returns the rows that the table
// does not cover. The limits come by value, which tells the compiler that
// writing `out` cannot change them.
std::vector<Index> look_up(const Table& table, const Rows& targets,
                           Limits limits, Index begin, Index end, double* out) {
  const double s = targets.s_low;
  std::vector<Index> absent;
  Table::Found found;
  std::array<double, kLocatedRows> shifts{};

  for (Index first = begin; first < end; first += found.size) {
    const double* x = targets.x + first;
    table.find(x, first, end, found, absent);
    table.evaluate(found, 0, shifts.data());

    double* to = out + first;
    const Index size = found.size;
    EBKERNEL_SIMD
    for (Index k = 0; k < size; ++k) {
      to[k] = limits.estimate(x[k], s, shifts[k]);
    }
  }

  // A column of s may hold other values in the rows that are not used.
  if (targets.s_stride > 0) {
    for (Index i = begin; i < end; ++i) {
      if (targets.s[i] != s) absent.push_back(i);
    }
  }
  return absent;
}

}  // namespace

void apply_tabulated(const Rows& sources, const Rows& targets,
                     const Blend& blend, Context& context, double* out) {
  const Points sorted = sorted_points(sources, context);
  const Shift shift(sorted, blend, targets.s_low);
  const Table table = tabulate(shift, targets, context);

  context.for_blocks(targets.size, kLightBlock, [&](Index begin, Index end) {
    const std::vector<Index> absent =
        look_up(table, targets, blend.limits, begin, end, out);

    for (Index k = 0; k < absent.size(); ++k) {
      if (k % kHeavyBlock == 0) context.poll();

      const Index i = absent[k];
      const double x = targets.x[i];
      const double s = targets.s_at(i);
      out[i] = targets.used(i) ? blend.limits.estimate(x, s, shift.at(x, 0))
                               : unshrunk(x, s);
    }
  });
}

}  // namespace ebkernel
