#include "checks/check_rows.h"

#include <string_view>
#include <utility>

#include "base/sampling.h"
#include "checks/ties.h"

namespace ebkernel {
namespace {

// Fewer rows cannot reach the deviance below. These limits keep false warnings
// under 1% in bench/calibration.R.
constexpr double kLeastRows = 30;
// A finding must pass the bound by this factor, hold this share of the rows,
// and have this deviance.
constexpr double kSlack = 1.2;
constexpr double kLeastShare = 0.01;
constexpr double kLeastDeviance = 14;

// The rows' z-scores about `centre`, in order. A tied value is spread over the
// cell that it stands for.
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

// Counts and coarsely rounded values have heaps and edges of their own. Their
// commonest z-score, of those within `reach` of `near`, has emptied the cell
// around it, as a false heap has not.
bool is_coarse(const Points& sample, bool tied, double near, double reach) {
  std::vector<std::pair<double, double>> scores;
  scores.reserve(sample.size());
  for (const Point& point : sample)
    scores.emplace_back(point.x / point.s, point.weight);
  if (!std::is_sorted(scores.begin(), scores.end()))
    std::sort(scores.begin(), scores.end());
  double clump = 0, centre = 0, sum = 0;
  for (Index first = 0, last = 0; last < scores.size(); ++last) {
    sum += scores[last].second;
    while (scores[last].first - scores[first].first > 0.1)
      sum -= scores[first++].second;
    if (std::fabs(scores[last].first - near) > reach) continue;
    if (sum > clump) centre = scores[first].first / 2 + scores[last].first / 2;
    clump = std::max(clump, sum);
  }
  double cell = -clump;
  std::array<double, 2> sides{};
  for (const auto& [z, weight] : scores) {
    if (std::fabs(z - centre) < 1.45)
      (std::fabs(z - centre) < 0.35 ? cell : sides[z > centre ? 1 : 0]) +=
          weight;
  }
  const double side = std::max(sides[0], sides[1]);
  return cell < clump && (side > 0 ? cell < 0.3 * side : tied);
}

// Three neighbouring windows, of which the middle one holds too many rows.
struct Excess {
  double deviance = 0;
  double centre = 0;
  double below = 0, middle = 0, above = 0;
};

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

// For any prior, the density of z times exp(z^2 / 2) is log-convex. So a window
// holds at most exp(width^2 / 2) times the geometric mean of its neighbours. A
// t error bends more, by 1 + 1 / df. In discrete data, a window may also gain
// the `tie` rows of one value.
Excess worst_excess(const std::vector<double>& z, double df, double copies,
                    double tie) {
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

double quantile(const std::vector<double>& sorted, double p) {
  return sorted[static_cast<Index>(p * static_cast<double>(sorted.size() - 1))];
}

bool is_narrow(const std::vector<double>& z) {
  return quantile(z, 0.95) - quantile(z, 0.05) < 2.9;
}

const char* cause_of(const Excess& excess, const std::vector<double>& z,
                     const Points& sample) {
  const bool one_sign = sample.front().x >= 0 || sample.back().x <= 0;

  const double lean = (quantile(z, 0.99) - quantile(z, 0.5)) /
                      (quantile(z, 0.5) - quantile(z, 0.01));
  // A cut leaves a long tail on one side, and too large an s does not.
  if (is_narrow(z) && lean < 2 && lean > 0.5) return "less_spread";
  const double nearest = std::min(std::fabs(z.front()), std::fabs(z.back()));
  if (one_sign && nearest < 0.3 && std::fabs(excess.centre) < 1.3)
    return "unsigned";
  const double inner = excess.centre > 0 ? excess.below : excess.above;
  const double outer = excess.centre > 0 ? excess.above : excess.below;
  return std::fabs(excess.centre) > 0.7 && std::fabs(excess.centre) < 12 &&
                 inner <= outer && inner < 0.4 * excess.middle
             ? "selected"
             : "poor_fit";
}

// Whether small counts explain the misfit. They explain no hole around zero.
bool is_from_counts(std::string_view misfit, const Excess& excess,
                    const std::vector<double>& z, const Points& sample) {
  if (misfit == "selected" && z.front() < 0 && z.back() > 0 &&
      excess.below * excess.above == 0 && sample.size() > 20)
    return false;
  const double copies =
      total_weight(sample) / static_cast<double>(sample.size());
  // An s that is computed from the same count as x bends the z-scores.
  const auto other_s = [&](const Point& point) {
    return point.s != sample[0].s;
  };
  if (misfit == "poor_fit" && copies > 1.02 &&
      std::any_of(sample.begin(), sample.end(), other_s))
    return true;
  return is_coarse(sample, copies > 2, 0, kInf) ||
         is_coarse(sample, copies > 2, excess.centre, 0.6);
}

}  // namespace

Findings check_rows(const Rows& rows, double count, double df,
                    Context& context) {
  Findings found;
  if (count < kLeastRows) return found;
  auto [sample, with_copies] = sample_points(
      rows, count, static_cast<Index>(std::clamp(count / 64, 1500.0, 16384.0)),
      context);
  if (sample.size() < 10) return found;
  const double picked = total_weight(sample);
  if (!with_copies || picked > static_cast<double>(sample.size()))
    found.copies = count_copies(rows, count, sample, context);
  // The copies of a row are no more evidence than one.
  const double copies =
      found.copies > 1 ? picked / static_cast<double>(sample.size()) : 1.0;
  if (found.copies == 1)
    found.heaps = remove_heaps(sample, count / picked, rows.weight != nullptr);

  const double largest = largest_tie(sample) / copies;
  const double tie = std::max(largest - 2 * std::sqrt(largest), 0.0);

  const double median = quantile_of(sample, &Point::x, 0.5);
  const double unit = sample[sample.size() / 2].s;
  for (const double centre : {0.0, median}) {
    const std::vector<double> z = scores_of(sample, centre);
    const Excess excess = worst_excess(z, df, copies, tie);
    if (excess.deviance > kLeastDeviance) {
      found.misfit = centre == 0    ? cause_of(excess, z, sample)
                     : is_narrow(z) ? "less_spread"
                                    : "poor_fit";
      found.place = centre + unit * excess.centre;
      if (found.copies == 1 && is_from_counts(found.misfit, excess, z, sample))
        found.misfit = nullptr;
      break;
    }
    // Unequal errors smear the z-scores of data that lie far from zero.
    if (rows.common_s() || std::fabs(median) < 2 * unit) break;
  }
  return found;
}

}  // namespace ebkernel
