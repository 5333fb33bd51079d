#include "base/rows.h"

namespace ebkernel {
namespace {

// The least and the largest of some values, or NaN if any is not finite: a
// value times zero is zero only if it is.
std::array<double, 2> range_of(const double* values, Index count) {
  Pair low{values[count - 1], values[count - 1]};
  Pair high = low, zero = low * 0.0;
  for (Index i = 0; i + 2 <= count; i += 2) {
    const Pair pair = pair_at(values + i);
    low = pair < low ? pair : low;
    high = pair > high ? pair : high;
    zero += pair * 0.0;
  }

  return {std::min(low[0], low[1]) + zero[0] + zero[1],
          std::max(high[0], high[1])};
}

Census block_census(const Rows& rows, Index begin, Index end) {
  Census census;

  // Usually every row is used, which the ranges show without a branch for each.
  const Index count = end - begin;
  const double least_x = range_of(rows.x + begin, count)[0];
  const auto [low, high] = rows.s_stride == 0 ? range_of(rows.s, 1)
                                              : range_of(rows.s + begin, count);
  if (row_kind(least_x, low) == kUsed && high <= kLargestS) {
    census.count[kUsed] = static_cast<double>(count);
    census.s_low = low;
    census.s_high = high;
    return census;
  }

  for (Index i = begin; i < end; ++i) {
    const double s = rows.s_at(i);
    const RowKind kind = row_kind(rows.x[i], s);
    ++census.count[kind];
    if (s < 0) ++census.negative_s;
    if (kind == kUsed) {
      census.s_low = std::min(census.s_low, s);
      census.s_high = std::max(census.s_high, s);
    }
  }
  return census;
}

}  // namespace

Census take_census(const Rows& rows, Context& context) {
  std::vector<Census> blocks(rows.size / kLightBlock + 1);
  context.for_blocks(rows.size, kLightBlock, [&](Index begin, Index end) {
    blocks[begin / kLightBlock] = block_census(rows, begin, end);
  });

  Census total;
  for (const Census& block : blocks) {
    for (Index kind = 0; kind < kRowKinds; ++kind) {
      total.count[kind] += block.count[kind];
    }

    total.negative_s += block.negative_s;
    total.s_low = std::min(total.s_low, block.s_low);
    total.s_high = std::max(total.s_high, block.s_high);
  }
  return total;
}

double least_s(const Points& points) {
  double least = kInf;
  for (const Point& point : points) least = std::min(least, point.s);
  return least;
}

double quantile_of(const Points& points, double Point::*field, double p) {
  const double goal = p * total_weight(points);
  double below = 0;
  for (Index k = 0; k + 1 < points.size(); ++k) {
    below += points[k].weight;
    if (below == goal) return points[k].*field / 2 + points[k + 1].*field / 2;
    if (below > goal) return points[k].*field;
  }
  return points.back().*field;
}

double quantile_of_s(Points points, double p) {
  const auto less = [](const Point& a, const Point& b) { return a.s < b.s; };
  if (!std::is_sorted(points.begin(), points.end(), less)) {
    std::sort(points.begin(), points.end(), less);
  }
  return quantile_of(points, &Point::s, p);
}

Points merge_sorted(Points points, Context& context) {
  const auto less = [](const Point& a, const Point& b) {
    return by_position(a, b);
  };

  if (!std::is_sorted(points.begin(), points.end(), less)) {
    context.sort(points.begin(), points.end(), less);
  }

  Index kept = 0;
  for (const Point& point : points) {
    if (kept > 0 && !less(points[kept - 1], point)) {
      points[kept - 1].weight += point.weight;
    } else {
      points[kept++] = point;
    }
  }

  points.resize(kept);
  return points;
}

Points sorted_points(const Rows& rows, Context& context) {
  const auto point_at = [&](Index i) {
    return Point{rows.x[i], rows.offset_at(i), rows.s_at(i), rows.weight_at(i)};
  };
  return sorted_points(rows, point_at, context);
}

void PointRows::add(const Point& point) {
  x.push_back(point.x);
  offset.push_back(point.offset);
  s.push_back(point.s);
  weight.push_back(point.weight);
  if (point.datum.size == 0 && values.empty()) return;

  values.resize(x.size());
  sizes.resize(x.size());
  values.back() = point.datum.value;
  sizes.back() = point.datum.size;
}

Rows PointRows::view() const {
  Rows rows{x.size(), x.data(), s.data(), 1, weight.data(), offset.data()};
  if (!s.empty()) {
    rows.s_low = *std::min_element(s.begin(), s.end());
    rows.s_high = *std::max_element(s.begin(), s.end());
  }
  return rows;
}

}  // namespace ebkernel
