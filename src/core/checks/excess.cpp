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
  if (!std::is_sorted(scores.begin(), scores.end()))
    std::sort(scores.begin(), scores.end());
  return scores;
}

Excess worst_excess(const std::vector<double>& z, double df, double copies,
                    double tied) {
  const double tie =
      std::max(tied / copies - 2 * std::sqrt(tied / copies), 0.0);
  const auto count = [&](Index from, Index to) {
    return static_cast<double>(to - from) / copies;
  };

  const double least = kLeastShare * count(0, z.size());
  Excess worst;
  for (const double width : {0.5, 1.0}) {
    const double bound = kSlack * std::exp((1.1 + 1 / df) * width * width / 2);
    // Windows start at a row, and in the mirror image end at one.
    for (const double lead : {0.0, width}) {
      for (Index k = 0; k < z.size(); k += z.size() / 40 + 1) {
        const double start =
            z[lead > 0 ? z.size() - 1 - k : k] - lead * (1 - 1e-9);
        std::array<Index, 4> at{};
        for (Index j = 0; j < 4; ++j) {
          at[j] = static_cast<Index>(
              std::lower_bound(z.begin(), z.end(),
                               start + (static_cast<double>(j) - 1) * width) -
              z.begin());
        }
        Excess here{0, start + width / 2, count(at[0], at[1]),
                    count(at[1], at[2]) - tie, count(at[2], at[3])};
        if (here.middle - bound * std::sqrt(here.below * here.above) <= least)
          continue;
        here.deviance = deviance_of(here, bound);
        if (here.deviance > worst.deviance) worst = here;
      }
    }
  }
  return worst;
}

}  // namespace ebkernel
