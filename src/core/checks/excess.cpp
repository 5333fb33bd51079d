#include "checks/excess.h"

namespace ebkernel {
namespace {

// A finding must pass the bound by this factor, and hold this share of the
// rows. That keeps false warnings under 1% in bench/calibration.R.
constexpr double kSlack = 1.2;
constexpr double kLeastShare = 0.01;

// Twice the log likelihood ratio of three Poisson counts against the nearest
// means that obey the bound. Those move `step` rows from the middle to each
// side.
double deviance_of(const Excess& seen, double bound) {
  const double squared = bound * bound;
  const double linear = 4 * seen.middle + squared * (seen.below + seen.above);
  const double constant =
      square(seen.middle) - squared * seen.below * seen.above;
  const double step =
      2 * constant /
      (linear + std::sqrt(linear * linear - 4 * (4 - squared) * constant));
  const auto term = [](double count, double mean) {
    return count > 0 ? 2 * count * std::log(count / mean) : 0.0;
  };

  return term(seen.below, seen.below + step) +
         term(seen.middle, seen.middle - 2 * step) +
         term(seen.above, seen.above + step);
}

// A window starts at each of about this many quantiles of z.
constexpr Index kWindows = 40;
// The bound allows for an error whose curvature is this many times the
// normal's.
constexpr double kCurvature = 1.1;

// The numbers of rows in the window from `start`, and in its two neighbours.
Excess count_windows(const std::vector<double>& z, double start, double width,
                     double copies) {
  const auto rows_below = [&](double edge) {
    const auto end = std::lower_bound(z.begin(), z.end(), edge);
    return static_cast<double>(end - z.begin());
  };
  const double first = rows_below(start - width);
  const double second = rows_below(start);
  const double third = rows_below(start + width);
  const double last = rows_below(start + 2 * width);

  return {0, start + width / 2, (second - first) / copies,
          (third - second) / copies, (last - third) / copies};
}

}  // namespace

std::vector<double> scores_of(const Points& sample, double centre) {
  std::vector<double> scores;
  scores.reserve(static_cast<Index>(total_weight(sample)));
  for (Index k = 0; k < sample.size(); ++k) {
    const Point& point = sample[k];
    const double before = k > 0 ? point.x - sample[k - 1].x : kInf;
    const double after =
        k + 1 < sample.size() ? sample[k + 1].x - point.x : kInf;
    const double cell = std::min(std::min(before, after) / point.s, 1.0);
    const double z = limit_size((point.x - centre) / point.s, 1e12);
    for (Index copy = 0; copy < static_cast<Index>(point.weight); ++copy) {
      scores.push_back(
          z + cell * ((static_cast<double>(copy) + 0.5) / point.weight - 0.5));
    }
  }

  if (!std::is_sorted(scores.begin(), scores.end())) {
    std::sort(scores.begin(), scores.end());
  }
  return scores;
}

Excess worst_excess(const std::vector<double>& z, double df, double copies,
                    double tied) {
  // The rows of one tied value, less two standard errors.
  const double tie =
      std::max(tied / copies - 2 * std::sqrt(tied / copies), 0.0);
  const double least = kLeastShare * static_cast<double>(z.size()) / copies;

  Excess worst;
  const auto try_window = [&](double start, double width) {
    const double bound =
        kSlack * std::exp((kCurvature + 1 / df) * width * width / 2);
    Excess here = count_windows(z, start, width, copies);
    here.middle -= tie;
    const double allowed = bound * std::sqrt(here.below * here.above);
    if (here.middle - allowed <= least) return;

    here.deviance = deviance_of(here, bound);
    if (here.deviance > worst.deviance) worst = here;
  };

  // Windows start at a row, and in the mirror image they end just past one.
  const Index step = z.size() / kWindows + 1;
  for (const double width : {0.5, 1.0}) {
    for (Index k = 0; k < z.size(); k += step) try_window(z[k], width);
    for (Index k = 0; k < z.size(); k += step) {
      try_window(z[z.size() - 1 - k] - width * (1 - 1e-9), width);
    }
  }
  return worst;
}

}  // namespace ebkernel
