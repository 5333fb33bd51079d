// The maximum of a function of one variable that has a single peak.
#pragma once

#include <utility>

namespace ebkernel {

// The place from `low` to `high`, to a ten-thousandth of that range. It is
// exactly an end if the function is highest there.
template <typename Function>
double golden_section_maximum(double low, double high, Function function) {
  constexpr double kGolden = 0.6180339887498949;
  constexpr int kSteps = 19;
  if (!(high > low)) return low;

  double left = low;
  double right = high;
  double best = left + kGolden * (right - left);
  double best_value = function(best);

  // The next trial mirrors the best place so far, and the worse becomes an end.
  for (int step = 0; step < kSteps; ++step) {
    double other = left + right - best;
    if (const double value = function(other); value > best_value) {
      std::swap(best, other);
      best_value = value;
    }
    (other < best ? left : right) = other;
  }

  if (left == low && function(low) >= best_value) return low;
  if (right == high && function(high) >= best_value) return high;
  return best;
}

}  // namespace ebkernel
