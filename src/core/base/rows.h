// A read-only view of observations, and the one definition of which rows take
// part in a fit.
#pragma once

#include <array>
#include <vector>

#include "base/context.h"
#include "base/limits.h"

namespace ebkernel {

enum RowKind { kUsed, kMissing, kInfiniteX, kZeroS, kInfiniteS, kRowKinds };

inline RowKind row_kind(double x, double s) {
  if (std::isnan(x) || std::isnan(s)) return kMissing;
  if (std::isinf(x)) return kInfiniteX;
  if (s < kSmallestS) return kZeroS;
  return s > kLargestS ? kInfiniteS : kUsed;
}

// What a row outside the fit gets from a rule that has nothing to add to it.
inline double unshrunk(double x, double s) {
  return row_kind(x, s) == kMissing ? missing_value() : x;
}

// Raw observations, or the weighted points that stand for them.
struct Rows {
  Index size = 0;
  const double* x = nullptr;
  const double* s = nullptr;
  Index s_stride = 0;              // 0 for a single s, else 1
  const double* weight = nullptr;  // null when every weight is 1
  const double* offset = nullptr;  // see Point; null when every offset is 0
  double s_low = 0;                // range of s over the used rows
  double s_high = 0;

  double s_at(Index i) const { return s[i * s_stride]; }
  double weight_at(Index i) const { return weight ? weight[i] : 1.0; }
  double offset_at(Index i) const { return offset ? offset[i] : 0.0; }
  bool used(Index i) const { return row_kind(x[i], s_at(i)) == kUsed; }
  bool any_used() const { return s_low <= s_high; }
  bool common_s() const { return s_low == s_high; }
};

// The raw data of a row whose likelihood has a link, such as a count and its
// number of trials (likelihood/link_family.h). Other rows hold zeros.
struct Datum {
  double value = 0;
  double size = 0;
};

// A weighted observation at x + offset. The offset holds what rounding would
// lose, so that a large common shift of the data costs no accuracy.
struct Point {
  double x;
  double offset;
  double s;
  double weight;
  Datum datum{};

  double minus(double y) const { return (x - y) + offset; }
  double minus(const Point& other) const {
    return (x - other.x) + (offset - other.offset);
  }
};
using Points = std::vector<Point>;

inline Point make_point(double base, double step, double s, double weight) {
  const double x = base + step;
  return {x, step - (x - base), s, weight};
}

inline bool by_position(const Point& a, const Point& b) {
  if (a.x != b.x) return a.x < b.x;
  return a.offset != b.offset ? a.offset < b.offset : a.s < b.s;
}

inline bool by_error(const Point& a, const Point& b) {
  return a.s != b.s ? a.s < b.s : by_position(a, b);
}

template <typename Weighted>
double total_weight(const Weighted& items) {
  double total = 0;
  for (const auto& item : items) total += item.weight;
  return total;
}

template <typename Weighted>
void drop_weightless(Weighted& items) {
  const auto weightless = [](const auto& item) { return !(item.weight > 0); };
  items.erase(std::remove_if(items.begin(), items.end(), weightless),
              items.end());
}

double least_s(const Points& points);

// The weighted quantile of a field of points that are in order of it.
double quantile_of(const Points& points, double Point::*field, double p);
// The same for the s of points in any order.
double quantile_of_s(Points points, double p);

// In order of position, with equal points merged.
Points merge_sorted(Points points, Context& context);

// The same for the used rows, each of which point_at(i) gives as a point.
template <typename PointAt>
Points sorted_points(const Rows& rows, PointAt point_at, Context& context) {
  Points points;
  points.reserve(rows.size);
  for (Index i = 0; i < rows.size; ++i) {
    if (rows.used(i)) points.push_back(point_at(i));
  }
  return merge_sorted(std::move(points), context);
}

Points sorted_points(const Rows& rows, Context& context);

// Owns the columns behind a view of some points.
struct PointRows {
  explicit PointRows(const Points& points = {}) {
    for (const Point& point : points) add(point);
  }
  void add(const Point& point);
  Rows view() const;

  std::vector<double> x, offset, s, weight;
  std::vector<double> values, sizes;  // of the data; empty if all are zero
};

// How many rows are of each kind.
struct Census {
  std::array<double, kRowKinds> count{};
  double negative_s = 0;
  double s_low = kInf;  // over the used rows
  double s_high = 0;
};

Census take_census(const Rows& rows, Context& context);

}  // namespace ebkernel
