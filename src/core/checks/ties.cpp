#include "checks/ties.h"

#include "base/sampling.h"

namespace ebkernel {
namespace {

// The limits in this file keep false warnings under 1% in bench/calibration.R.
// Fewer equal values than this can arise by chance in a rounded table.
constexpr double kLeastHeap = 8;
// The share of the rows from which a heap matters.
constexpr double kLeastHeapShare = 0.001;
// A table has few missing codes. More heaps than this are its rounding.
constexpr Index kMostHeaps = 3;
// A table with no more values than this is discrete.
constexpr Index kLeastDistinct = 20;
// A value is compared with this many neighbours on each side.
constexpr Index kNeighbouringValues = 6;
// In standard errors: a grid this coarse hides any heap, and a value this far
// from every other belongs to no grid.
constexpr double kCoarse = 0.45, kApart = 5;
// Equal counts tie at zero, and leave a gap beside it. They hold up to this
// many times the rows that the gap would, since the largest counts set its
// width.
constexpr double kMostOfGap = 8;
// Rows are repeated only if the average one has this many copies.
constexpr double kLeastMeanCopies = 1.5;

// One point for each value of x, with the largest s that it has.
Points values_of(const Points& sample) {
  Points values;
  for (const Point& point : sample) {
    if (values.empty() || point.x != values.back().x) {
      values.push_back(point);
    } else {
      values.back().weight += point.weight;
      values.back().s = point.s;
    }
  }
  return values;
}

bool by_copies(const Point& a, const Point& b) { return a.weight < b.weight; }

// A heap has far more rows than rounding would give it: those of its neighbours
// for each step of their grid, times its own steps. Tied values that lie on no
// grid, as functions of counts do, set no such limit. The crowded points of a
// sketch are `binned`, and a heap may be shared between two of them.
bool is_heap(const Points& values, Index at, bool binned) {
  const Point& top = values[at];
  const Index first = at - std::min(at, kNeighbouringValues);
  const Index last = std::min(at + kNeighbouringValues, values.size() - 1);
  const double below = at > first ? top.x - values[at - 1].x : kInf;
  const double above = at < last ? values[at + 1].x - top.x : kInf;
  const double untied = static_cast<double>(values.size() - 1) /
                        (total_weight(values) - top.weight);
  if (std::min(below, above) > kApart * top.s) return top.weight * untied > 2;
  if (untied > 0.97) {
    double near = -top.weight;
    for (const Point& value : values)
      near += std::fabs(value.x - top.x) < top.s / 4 ? value.weight : 0.0;
    const double displaced = near * std::min((below + above) / top.s, 1.0);
    return top.weight >= std::max(kLeastHeap, kMostOfGap * displaced);
  }
  binned = binned && values[last].x - values[first].x < top.s;
  double step = kInf;
  std::vector<double> rivals;
  for (Index k = first; k < last; ++k)
    step = std::min(step, values[k + 1].x - values[k].x);
  for (Index k = first; k <= last; ++k) {
    if (!binned &&
        !(std::fabs(std::remainder(values[k].x - top.x, step)) < 0.02 * step))
      return false;
    if (k != at) rivals.push_back(values[k].weight);
  }
  const double steps =
      std::max(1.0, std::min(below + above, 2 * top.s) / (2 * step));
  const double expected =
      binned ? 2 * quantile_of(rivals, 0.5)
             : steps * *std::max_element(rivals.begin(), rivals.end());
  return step < kCoarse * top.s &&
         top.weight > 2 * expected + 5 * std::sqrt(expected);
}

// The mean number of further copies of a row among those at each end of this
// order, whichever is less.
double copies_at_ends(const Points& ties) {
  const Index end = std::max<Index>(ties.size() / 20, kLeastDistinct / 2);
  double first = 0, last = 0;
  for (Index k = 0; k < end; ++k) {
    first += ties[k].weight - 1;
    last += ties[ties.size() - 1 - k].weight - 1;
  }
  return std::min(first, last) / static_cast<double>(end);
}

}  // namespace

std::vector<double> remove_heaps(Points& sample, double rows_per_pick,
                                 bool binned) {
  std::vector<double> heaps;
  const double least = std::max({kLeastHeap / rows_per_pick, 3.0,
                                 kLeastHeapShare * total_weight(sample)});
  while (heaps.size() < kMostHeaps) {
    const Points values = values_of(sample);
    if (values.size() <= kLeastDistinct) break;
    // Missing codes lie at the ends, and may be rarer than a rounded value.
    const auto commonest = static_cast<Index>(
        std::max_element(values.begin(), values.end(), by_copies) -
        values.begin());
    const std::array<Index, 3> suspects{commonest, 0, values.size() - 1};
    const auto* top =
        std::find_if(suspects.begin(), suspects.end(), [&](Index k) {
          return values[k].weight >= least && is_heap(values, k, binned);
        });
    if (top == suspects.end()) break;
    heaps.push_back(values[*top].x);
    for (Point& point : sample) point.weight *= point.x == heaps.back() ? 0 : 1;
    drop_weightless(sample);
  }
  return heaps;
}

double largest_tie(const Points& sample) {
  const Points values = values_of(sample);
  return std::max_element(values.begin(), values.end(), by_copies)->weight;
}

// Chance ties rows where they are crowded, and a join copies them alike. So
// rows are repeated if the outermost, in x and in s, have as many copies as the
// others, although most places on the values' grid are empty.
double count_copies(const Rows& rows, double count, const Points& sample,
                    Context& context) {
  // This many distinct rows show their copies well.
  const double rate = rows.weight ? 1 : std::min(4000 / count, 1.0);
  Points ties = distinct_points(rows, rate, context);
  if (ties.size() < kLeastDistinct) ties = distinct_points(rows, 1, context);
  const double mean = total_weight(ties) / static_cast<double>(ties.size());
  if (ties.size() < kLeastDistinct || mean < kLeastMeanCopies) return 1;
  double step = kInf;
  for (Index k = 1; k < sample.size(); ++k) {
    const double gap = sample[k].x - sample[k - 1].x;
    if (gap > 1e-9 * sample[k].s) step = std::min(step, gap);
  }
  const double places =
      2 * (ties[3 * ties.size() / 4].x - ties[ties.size() / 4].x) / step;
  double fewest = copies_at_ends(ties);
  if (!rows.common_s()) {
    std::stable_sort(ties.begin(), ties.end(), by_error);
    fewest = std::min(fewest, copies_at_ends(ties));
  }
  const bool full_grid = rows.common_s() && count / mean > 0.2 * places;
  return fewest > 0.6 * (mean - 1) && !full_grid ? mean : 1;
}

}  // namespace ebkernel
