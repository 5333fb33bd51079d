#include "kernel/curve_levels.h"

namespace ebkernel {
namespace {

// A curve's knots have an s at most this many times smaller than its own,
// unless that leaves fewer than kLeastKnots.
constexpr double kBand = 1.19;
constexpr std::ptrdiff_t kLeastKnots = 200;

// Beyond the rows, a curve has this many more knots, this many s apart.
constexpr int kExtraKnots = 32;
constexpr double kExtraSpacing = 0.25;
constexpr double kExtraWeight = 1e-6;

// The strips of s are laid out so that the largest s lies at this share of a
// power of two. That keeps round ratios to it away from the strips' edges.
constexpr double kPlaceOfLargest = 0.99371;

double power_of_two_below(double value) {
  return std::ldexp(1.0, std::ilogb(value));
}

// Knots are joined by cell, not by run, so that they stay evenly spread.
Points join_knots(const Points& points, double width) {
  Points knots;
  double last_cell = 0;
  for (const Point& point : points) {
    const double cell = width > 0 ? std::floor(point.x / width) : point.x;
    const bool new_cell = cell != last_cell || std::isinf(cell);
    if (knots.empty() || (new_cell && point.x > knots.back().x)) {
      knots.push_back({point.x, 0, point.s, point.weight});
    } else {
      Point& knot = knots.back();
      knot.weight += point.weight;
      knot.x = std::min(
          knot.x + (point.x - knot.x) * (point.weight / knot.weight), point.x);
    }
    last_cell = cell;
  }
  return knots;
}

// Knots borrowed from more precise rows do not reach as far as observations at
// this level will. Almost weightless ones continue them for eight errors.
void extend(Points& points, double s) {
  const Point first = points.front();
  const Point last = points.back();

  Points before;
  for (int k = 1; k <= kExtraKnots; ++k) {
    const double step = s * k * kExtraSpacing;
    before.push_back({std::max(first.x - step, -kLargest), 0, s, kExtraWeight});
    points.push_back({std::min(last.x + step, kLargest), 0, s, kExtraWeight});
  }
  points.insert(points.begin(), before.rbegin(), before.rend());
}

}  // namespace

CurveLevels::CurveLevels(const Rows& sources, Context& context)
    : by_s_(sorted_points(sources, context)),
      scale_(kPlaceOfLargest * power_of_two_below(sources.s_high) /
             sources.s_high),
      first_strip_(strip_of(sources.s_low)),
      tops_(strip_of(sources.s_high) - first_strip_ + 1) {
  if (!sources.common_s()) context.sort(by_s_.begin(), by_s_.end(), by_error);

  for (const Point& point : by_s_) {
    tops_[strip_of(point.s) - first_strip_] = point.s;
  }
}

double CurveLevels::s_of(Index level) const {
  const Index strip = level / 2;
  if (level % 2 == 0) return top_of(strip);
  return std::min(from_bits(std::uint64_t{strip + 1} << kLowBits) / scale_,
                  kLargestS);
}

Points CurveLevels::knots(Index level, double spacing, Context& context) const {
  const double s = s_of(level);
  const auto first_above = [&](double limit) {
    return std::partition_point(
        by_s_.begin(), by_s_.end(),
        [limit](const Point& point) { return point.s <= limit; });
  };

  auto begin = first_above(s / kBand);
  auto end = first_above(s);
  const auto missing = [&] {
    return std::max<std::ptrdiff_t>(kLeastKnots - (end - begin), 0);
  };

  begin -= std::min(missing(), begin - by_s_.begin());
  end += std::min(missing(), by_s_.end() - end);

  // Rows that share an s come together or not at all.
  begin = first_above(std::nextafter(begin->s, 0.0));
  end = first_above((end - 1)->s);

  Points points(begin, end);
  if (begin->s != (end - 1)->s) {
    context.sort(points.begin(), points.end(), by_position);
  }
  if ((end - 1)->s < s / kBand) extend(points, s);
  points = join_knots(points, spacing * s);
  for (Point& point : points) point.s = s;
  return points;
}

}  // namespace ebkernel
