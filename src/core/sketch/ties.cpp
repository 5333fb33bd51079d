#include "sketch/ties.h"

#include <map>
#include <utility>

namespace ebkernel {
namespace {

constexpr double kLeastHeap = 8;
// The shares of the rows from which a heap matters: amid the others, and alone.
constexpr double kLeastCrowdedShare = 0.006;
constexpr double kLeastHeapShare = 0.001;
constexpr Index kMostHeaps = 3;
constexpr Index kLeastDistinct = 20;

// One point for each value of x.
Points values_of(const Points& sample) {
  Points values;
  values.reserve(sample.size());
  for (const Point& point : sample) {
    if (values.empty() || values.back().x != point.x) {
      values.push_back(point);
    } else {
      values.back().weight += point.weight;
    }
  }
  return values;
}

const Point& commonest(const Points& values) {
  return *std::max_element(
      values.begin(), values.end(),
      [](const Point& a, const Point& b) { return a.weight < b.weight; });
}

// The other rows within `reach` of their own standard errors.
double weight_near(const Points& values, double x, double reach) {
  double sum = 0;
  for (const Point& point : values)
    sum += point.x != x && std::fabs(point.x - x) < reach * point.s
               ? point.weight
               : 0.0;
  return sum;
}

bool is_heap(const Points& values, const Point& top) {
  std::vector<double> rivals(kMostHeaps, 1);
  for (const Point& point : values) {
    if (point.x != top.x && std::fabs(point.x - top.x) < point.s)
      rivals.push_back(point.weight);
  }
  std::partial_sort(rivals.begin(), rivals.begin() + kMostHeaps, rivals.end(),
                    std::greater<>());
  const double usual = rivals[kMostHeaps - 1];
  if (top.weight < 2 * usual + 5 * std::sqrt(usual)) return false;
  // A rounded value has emptied the cell around it, and a heap has not.
  const double density = weight_near(values, top.x, 1) / 2;
  const double half_cell = std::min(top.weight / (2 * density), 0.45);
  if (density >= 4)
    return top.weight > kLeastCrowdedShare * total_weight(values) &&
           weight_near(values, top.x, half_cell) > 1.2 * density * half_cell;
  // With few rows nearby, the rest must be continuous or far away.
  const double others = total_weight(values) - top.weight;
  const bool continuous = static_cast<double>(values.size()) > 0.7 * others;
  return continuous ||
         (values.size() > kLeastDistinct &&
          top.weight > 4 * others / static_cast<double>(values.size()) &&
          weight_near(values, top.x, 5) == 0);
}

// The share `rate` of the rows, chosen by their x so that copies come together.
Points whole_ties(const Rows& rows, double rate, Context& context) {
  const auto limit = static_cast<std::uint32_t>(rate * 0xFFFFFFFFU);
  std::vector<Points> blocks(rows.size / kLightBlock + 1);
  context.for_blocks(rows.size, kLightBlock, [&](Index begin, Index end) {
    const double* x = rows.x;
    Points picked;
    for (Index i = begin; i < end; ++i) {
      const std::uint64_t hash = (to_bits(x[i]) + 1) * 0x9E3779B97F4A7C15ULL;
      if (hash >> 32 < limit && rows.used(i))
        picked.push_back({x[i], 0, rows.s_at(i), 1});
    }
    picked = merge_sorted(std::move(picked), context);
    blocks[begin / kLightBlock].assign(picked.begin(), picked.end());
  });
  Points points;
  for (const Points& block : blocks)
    points.insert(points.end(), block.begin(), block.end());
  return merge_sorted(std::move(points), context);
}

// Chance never gives most rows the same number of copies.
double equal_copies(const Points& ties) {
  std::map<double, Index> frequency;
  for (const Point& point : ties) {
    const double copies = std::round(point.weight);
    if (copies > 1 && std::fabs(point.weight - copies) < 1e-3 &&
        10 * ++frequency[copies] > 7 * ties.size())
      return copies;
  }
  return 1;
}

// Rounding ties most rows where they are dense, and leaves a least gap between
// values. `ties` holds the share `rate` of the distinct rows.
bool look_copied(const Points& ties, double rate, const Points& sample) {
  const Index size = ties.size();
  if (size < 100) return false;
  double outer = 0;
  for (Index k = 0; k < size / 10; ++k)
    outer += ties[k].weight + ties[size - 1 - k].weight;
  if (5 * outer < 0.6 * total_weight(ties)) return false;
  std::vector<double> s;
  for (const Point& point : ties) s.push_back(point.s);
  std::sort(s.begin(), s.end());
  const auto errors =
      static_cast<Index>(std::unique(s.begin(), s.end()) - s.begin());
  if ((errors > 1 && 10 * errors < 9 * size) ||
      100 * values_of(ties).size() < 99 * size)
    return false;
  const double usual_gap = rate * 2 *
                           (ties[3 * size / 4].x - ties[size / 4].x) /
                           static_cast<double>(size);
  for (Index k = 1; k < sample.size(); ++k) {
    const double gap = sample[k].x - sample[k - 1].x;
    if (gap > 1e-7 * usual_gap && gap < 0.03 * usual_gap) return true;
  }
  return false;
}

}  // namespace

std::vector<double> remove_heaps(Points& sample, double rows_per_pick) {
  std::vector<double> heaps;
  const double total = total_weight(sample);
  const double least =
      std::max(kLeastHeap / rows_per_pick, kLeastHeapShare * total);
  // Most samples have no two values alike.
  const auto tied = [](const Point& a, const Point& b) {
    return a.x == b.x || a.weight > 1 || b.weight > 1;
  };
  if (std::adjacent_find(sample.begin(), sample.end(), tied) == sample.end())
    return heaps;
  while (heaps.size() < kMostHeaps) {
    const Points values = values_of(sample);
    const Point top = commonest(values);
    if (values.size() < 10 || top.weight < least || !is_heap(values, top))
      break;
    heaps.push_back(top.x);
    sample.erase(
        std::remove_if(sample.begin(), sample.end(),
                       [&](const Point& point) { return point.x == top.x; }),
        sample.end());
  }
  return heaps;
}

double count_copies(const Rows& rows, double count, const Points& sample,
                    Context& context) {
  if (rows.weight)
    return rows.size < kLeastDistinct ||
                   static_cast<double>(rows.size) > count / 1.5
               ? 1
               : equal_copies(sorted_points(rows, context));
  const double picked = total_weight(sample);
  const bool enough = picked > 0.99 * count ||
                      picked > 1.5 * static_cast<double>(sample.size());
  const double rate =
      enough ? 1 : std::min(std::clamp(count / 64, 800.0, 4000.0) / count, 1.0);
  const Points ties = enough ? sample : whole_ties(rows, rate, context);
  const double mean = total_weight(ties) / static_cast<double>(ties.size());
  if (ties.size() < kLeastDistinct || mean < 1.5) return 1;
  const double equal = equal_copies(ties);
  if (equal > 1) return equal;
  return look_copied(ties, rate, sample)
             ? mean * (enough ? count / picked : 1.0)
             : 1;
}

}  // namespace ebkernel
