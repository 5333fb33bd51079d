#include "checks/ties.h"

#include <map>
#include <utility>

namespace ebkernel {
namespace {

// The limits in this file keep false warnings under 1% in bench/calibration.R.
// Fewer equal values than this can arise by chance in a rounded table.
constexpr double kLeastHeap = 8;
// The shares of the rows from which a heap matters: amid the others, and alone.
constexpr double kLeastCrowdedShare = 0.006;
constexpr double kLeastHeapShare = 0.001;
// A table has few missing codes. More heaps than this are its rounding.
constexpr Index kMostHeaps = 3;
// A table with no more values than this is discrete.
constexpr Index kLeastDistinct = 20;

// One point for each value of x. Values that differ by rounding error are one,
// at the place of the most frequent.
Points values_of(const Points& sample) {
  Points values;
  values.reserve(sample.size());
  double exact = 0, most = 0;
  for (Index k = 0; k < sample.size(); ++k) {
    const Point& point = sample[k];
    if (k == 0 || point.x - values.back().x > 1e-6 * point.s) {
      values.push_back(point);
      exact = most = point.weight;
      continue;
    }
    values.back().weight += point.weight;
    values.back().s = std::max(values.back().s, point.s);
    exact = point.weight + (point.x == sample[k - 1].x ? exact : 0.0);
    if (exact > most) values.back().x = point.x;
    most = std::max(most, exact);
  }
  return values;
}

const Point& commonest(const Points& values) {
  return *std::max_element(
      values.begin(), values.end(),
      [](const Point& a, const Point& b) { return a.weight < b.weight; });
}

// The other rows within `reach` of their own standard errors.
double weight_near(const Points& sample, double x, double reach) {
  double sum = 0;
  for (const Point& point : sample)
    sum += point.x != x && std::fabs(point.x - x) < reach * point.s
               ? point.weight
               : 0.0;
  return sum;
}

// Differences of counts come with either sign.
bool are_mirrored(const Points& values) {
  std::vector<double> sizes;
  for (const Point& point : values) sizes.push_back(std::fabs(point.x));
  std::sort(sizes.begin(), sizes.end());
  Index pairs = 0;
  for (Index k = 1; k < sizes.size(); ++k)
    pairs += sizes[k] - sizes[k - 1] < 1e-12 * sizes[k] ? 1U : 0U;
  return pairs > sizes.size() / 25;
}

// Functions of two counts reach a few values, such as zero, in many ways. Such
// a value has neighbours that keep their distance, or that mirror each other,
// although they lie on no grid.
bool is_meeting_point(const Points& values, double x) {
  // The value itself, and six neighbours on each side.
  constexpr Index kNear = 13;
  if (values.size() < kNear) return false;
  std::vector<double> away;
  for (const Point& point : values) away.push_back(std::fabs(point.x - x));
  std::partial_sort(away.begin(), away.begin() + kNear, away.end());
  away.resize(kNear);
  double step = away.back();
  for (Index k = 1; k < kNear; ++k) {
    if (away[k] - away[k - 1] > 1e-4 * away.back())
      step = std::min(step, away[k] - away[k - 1]);
  }
  const auto on_grid = [step](double distance) {
    return std::fabs(std::remainder(distance, step)) < 0.02 * step;
  };
  return !std::all_of(away.begin(), away.end(), on_grid) &&
         (away.back() < 2.4 * away[3] || (x == 0 && are_mirrored(values)));
}

// Rounding to significant digits gives a power of ten a tenfold step beyond it.
bool begins_a_decade(const Points& values, const Point& top) {
  const auto at =
      std::lower_bound(values.begin(), values.end(), top.x,
                       [](const Point& each, double x) { return each.x < x; });
  if (at == values.begin() || at + 1 >= values.end()) return false;
  const double ratio = (at[1].x - top.x) / (top.x - at[-1].x);
  return std::fabs((top.x > 0 ? ratio : 1 / ratio) - 10) < 1e-3;
}

bool is_heap(const Points& sample, const Points& values, const Point& top) {
  std::vector<double> rivals(kMostHeaps, 1);
  for (const Point& point : values) {
    if (point.x != top.x && std::fabs(point.x - top.x) < point.s)
      rivals.push_back(point.weight);
  }
  std::partial_sort(rivals.begin(), rivals.begin() + kMostHeaps, rivals.end(),
                    std::greater<>());
  const double usual = rivals[kMostHeaps - 1];
  if (top.weight < 2 * usual + 5 * std::sqrt(usual)) return false;
  if (top.weight < 15 * usual && begins_a_decade(values, top)) return false;
  const double total = total_weight(values);
  const double others = total - top.weight;
  const double distinct = static_cast<double>(values.size() - 1) / others;
  const bool alone = weight_near(sample, top.x, 5) == 0;
  if (!alone && distinct < 0.97 && is_meeting_point(values, top.x))
    return false;
  // A rounded value has emptied the cell around it, and a heap has not.
  const double density = weight_near(sample, top.x, 1) / 2;
  const double half_cell = std::min(top.weight / (2 * density), 0.45);
  if (density >= 4) {
    return top.weight > kLeastCrowdedShare * total &&
           weight_near(sample, top.x, half_cell) > 1.2 * density * half_cell;
  }
  // With few rows nearby, the rest must be continuous or far away.
  return distinct > 0.7 ||
         (alone && values.size() > kLeastDistinct && top.weight * distinct > 2);
}

// The share `rate` of the rows, chosen by |x| so that copies come together.
Points whole_ties(const Rows& rows, double rate, Context& context) {
  const auto limit = static_cast<std::uint32_t>(rate * 0xFFFFFFFFU);
  std::vector<Points> blocks(rows.size / kLightBlock + 1);
  context.for_blocks(rows.size, kLightBlock, [&](Index begin, Index end) {
    const double* x = rows.x;
    const std::uint64_t below = std::uint64_t{limit} << 32;
    const auto chosen = [below](double value) {
      return (to_bits(std::fabs(value)) + 1) * 0x9E3779B97F4A7C15ULL < below;
    };
    Points picked;
    for (const double* at = x + begin;
         (at = std::find_if(at, x + end, chosen)) != x + end; ++at) {
      const auto i = static_cast<Index>(at - x);
      if (rows.used(i)) picked.push_back({*at, 0, rows.s_at(i), 1});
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

// Chance ties rows most where they are dense, and a join copies them alike. So
// copies must be as common at both ends of this order, and not crowd between.
bool copied_alike(const Points& ties) {
  const auto size = static_cast<double>(ties.size());
  const Index end = std::max<Index>(ties.size() / 20, 20);
  double first = 0, last = 0;
  for (Index k = 0; k < end; ++k) {
    first += ties[k].weight - 1;
    last += ties[ties.size() - 1 - k].weight - 1;
  }
  const double usual = total_weight(ties) / size - 1;
  double sum = 0, squares = 0, trend = 0, place = 1 / size - 1;
  for (const Point& point : ties) {
    const double copies = std::log(point.weight);
    sum += copies;
    squares += square(copies);
    trend += copies * (1 - 3 * square(place));
    place += 2 / size;
  }
  return std::min(first, last) > 0.4 * usual * static_cast<double>(end) &&
         trend < 3 * std::sqrt(0.8 * (squares - sum * sum / size));
}

// The chance that two of the points, which are in its order, share a `field`.
double chance_alike(const Points& points, double Point::*field) {
  double pairs = 0, run = 0;
  for (Index k = 1; k < points.size(); ++k) {
    run = points[k].*field == points[k - 1].*field ? run + 1 : 0.0;
    pairs += run;
  }
  return 2 * pairs / square(static_cast<double>(points.size()));
}

// `ties` holds the share `rate` of the distinct rows.
bool look_copied(const Points& ties, double rate, const Points& sample) {
  const Index size = ties.size();
  if (size < 100 || !copied_alike(ties)) return false;
  Points by_s = ties;
  std::stable_sort(by_s.begin(), by_s.end(),
                   [](const Point& a, const Point& b) { return a.s < b.s; });
  if (by_s.front().s < by_s.back().s) {
    // How many other rows share a row's s, and how many its x too, by chance.
    const double sharing =
        static_cast<double>(size) * chance_alike(by_s, &Point::s);
    return copied_alike(by_s) &&
           sharing * chance_alike(ties, &Point::x) < 0.05 &&
           (sharing < 0.2 ||
            total_weight(ties) > 2.5 * static_cast<double>(size));
  }
  // With one s, only a gap far below the usual one rules out rounding.
  if (are_mirrored(ties)) return false;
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
    if (values.size() < 10) break;
    // Missing codes lie at the ends, and may be rarer than a rounded value.
    const Points suspects{commonest(values), values.front(), values.back()};
    const auto top =
        std::find_if(suspects.begin(), suspects.end(), [&](const Point& each) {
          return each.weight >= least && is_heap(sample, values, each);
        });
    if (top == suspects.end()) break;
    heaps.push_back(top->x);
    sample.erase(
        std::remove_if(sample.begin(), sample.end(),
                       [&](const Point& point) { return point.x == top->x; }),
        sample.end());
  }
  return heaps;
}

double largest_tie(const Points& sample) {
  return commonest(values_of(sample)).weight;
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
