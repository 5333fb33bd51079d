#include "errors/counts.h"

namespace ebkernel {
namespace {

constexpr double kHalfTurn = 3.14159265358979323846;

// Everything here is in units of the row's s, in which a Poisson count k has
// the log likelihood 2 k log(u) - u^2 / 4.
struct Matched {
  double observation, error;
};

// The first four derivatives of the log likelihood.
struct Slopes {
  double first, second, third, fourth;
};

// `trials` is infinite for a Poisson count.
Slopes count_slopes(double u, double events, double trials) {
  // 2 k log sin(a) + 2 (n - k) log cos(a), with a = u / (2 sqrt(n)).
  const double step = 0.5 / std::sqrt(trials);
  const double tangent = trials < kInf ? std::tan(u * step) : 0.0;
  const double reach = trials < kInf ? tangent / step : u;
  const double cot = events > 0 ? 1 / reach : 0.0;
  const double csc2 = square(cot) + square(step);
  const double rest = (1 - events / trials) / 2;
  const double sec2 = 1 + square(tangent);
  return {2 * events * cot - rest * reach, -2 * events * csc2 - rest * sec2,
          4 * events * csc2 * cot - 2 * rest * sec2 * tangent * step,
          -4 * events * csc2 * (2 * square(cot) + csc2) -
              2 * rest * sec2 * (3 * sec2 - 2) * square(step)};
}

// The posterior's moments come from Laplace's expansion about its mode, to
// second order. For one event and a flat prior, which is the worst whole count,
// that errs by 0.3% in the mean and 2% in the sd.
Matched matched(double events, double trials, double mean, double precision) {
  // The mode for a Poisson count is a quadratic's root, and starts the search.
  const double lead = precision + 0.5;
  const double pull = precision * mean;
  const double top = kHalfTurn * std::sqrt(trials);
  double mode =
      std::min((pull + std::sqrt(pull * pull + 8 * events * lead)) / (2 * lead),
               0.9 * top);
  Slopes at = count_slopes(mode, events, trials);
  double move = 0;
  for (int step = 0; step < 30; ++step) {
    move = (at.first + precision * (mean - mode)) / (precision - at.second);
    if (square(move) * (precision - at.second) < 1e-8) break;
    mode = std::clamp(mode + move, mode / 4, (mode + top) / 2);
    at = count_slopes(mode, events, trials);
  }
  const double whole = precision - at.second;
  const double skew = at.third / whole;
  // The variance is (1 + excess) / whole. The limits bind only for a fraction
  // of an event.
  const double excess =
      limit_size((at.fourth / (2 * whole) + square(skew)) / whole, 0.25);
  const double own = std::max(-at.second - whole * excess / (1 + excess), 0.5);
  const double centre =
      mode + move + limit_size(skew / (2 * whole), 0.5 / std::sqrt(whole));
  return {centre + (centre - mean) * precision / own, 1 / std::sqrt(own)};
}

}  // namespace

void match_counts(const Rows& rows, const StandIn& prior, Context& context,
                  double* observations, double* error_ratios) {
  context.for_blocks(rows.size, 8 * kHeavyBlock, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      observations[i] = rows.x[i];
      error_ratios[i] = 1;
      if (!rows.used(i)) continue;
      const double s = rows.s_at(i);
      // A rate above a half is mirrored, so that the events are the fewer.
      const bool mirrored = prior.binomial && rows.x[i] > kHalfTurn / 2;
      const auto turned = [mirrored](double y) {
        return mirrored ? kHalfTurn - y : y;
      };
      const double half = turned(rows.x[i]) / 2;
      const double events =
          square((prior.binomial ? std::sin(half) : half) / s);
      const Matched row = matched(events > 1e-6 ? events : 0.0,
                                  prior.binomial ? 1 / square(s) : HUGE_VAL,
                                  turned(prior.mean) / s, square(s / prior.sd));
      observations[i] = turned(row.observation * s);
      error_ratios[i] = row.error;
    }
  });
}

}  // namespace ebkernel
