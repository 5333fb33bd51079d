#include "errors/counts.h"

#include <map>

namespace ebkernel {

void thin_counts(Points& points, Counts& counts) {
  // Errors and counts in a cell differ by at most a quarter, and its width is
  // at most one error and half a unit of log odds.
  constexpr double kPerLog = 4, kPerShare = 10, kWidest = 0.5;
  struct Cell {
    double x, s;  // of its first point, from which the others are measured
    double weight, precision, first, second, fewer, share;
  };
  std::map<std::array<double, 4>, Cell> cells;
  for (Index i = 0; i < points.size(); ++i) {
    const Point& point = points[i];
    const Count& count = counts[i];
    const double band = std::round(kPerLog * std::log(point.s));
    const double size = std::round(kPerLog * std::log(2 * count.fewer() + 1));
    const double share = std::round(kPerShare * count.share()) + 1;
    const double width = std::exp(band / kPerLog) * (size < 9 ? kWidest : 1);
    Cell& cell = cells[{std::round(point.x / width), band, size,
                        count.events > count.others ? -share : share}];
    if (cell.weight == 0) cell = {point.x, point.s, 0, 0, 0, 0, 0, 0};
    const double precision = point.weight * square(cell.s / point.s);
    cell.weight += point.weight;
    cell.precision += precision;
    cell.first += precision * (point.x - cell.x);
    cell.second += precision * square(point.x - cell.x);
    cell.fewer += point.weight * count.fewer();
    cell.share += point.weight * count.share();
  }
  std::multimap<double, std::pair<Point, Count>> kept;
  for (const auto& [key, cell] : cells) {
    const double fewer = cell.fewer / cell.weight;
    const double more = (fewer + 0.5) * cell.weight / cell.share - 1 - fewer;
    const Count count = key[3] > 0 ? Count{fewer, more} : Count{more, fewer};
    const double s = cell.s * std::sqrt(cell.weight / cell.precision);
    const double mean = cell.first / cell.precision;
    const double variance = cell.second / cell.precision - square(mean);
    const int copies = variance > 1e-6 * s * s ? 2 : 1;
    for (int k = 0; k < copies; ++k) {
      const double x =
          cell.x + mean + (copies > 1 ? (2 * k - 1) * std::sqrt(variance) : 0);
      kept.insert({x, {{x, 0, s, cell.weight / copies}, count}});
    }
  }
  points.clear();
  counts.clear();
  for (const auto& entry : kept) {
    points.push_back(entry.second.first);
    counts.push_back(entry.second.second);
  }
}

}  // namespace ebkernel
