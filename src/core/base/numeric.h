// Constants and one-line helpers that the whole core shares.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <vector>

#if defined(__FAST_MATH__) ||                                  \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__)
#error \
    "ebkernel needs NA, Inf and exact rounding: remove -ffast-math or -Ofast."
#endif

#ifdef _OPENMP
#define EBKERNEL_SIMD _Pragma("omp simd")
#else
#define EBKERNEL_SIMD
#endif

// Unrolled, a short loop over lanes keeps them in vector registers.
#ifdef __GNUC__
#define EBKERNEL_UNROLL _Pragma("GCC unroll 8")
#else
#define EBKERNEL_UNROLL
#endif

namespace ebkernel {

using Index = std::size_t;

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr double kLargest = std::numeric_limits<double>::max();
// Added to a sum that may underflow, before it divides or its log is taken.
constexpr double kTiny = 1e-300;
constexpr double kLogRootTwoPi = 0.91893853320467274178;
constexpr double kLogTwo = 0.69314718055994530942;
constexpr double kNormalPeak = 0.39894228040143267794;  // 1 / sqrt(2 pi)

// Of a double. The exponent and the sign lie above these bits.
constexpr int kMantissaBits = 52;

// Adding this to a number below 2^51 rounds it to a whole one, which then lies
// in the lowest bits of the sum.
constexpr double kRounder = 0x1.8p52;

// Two doubles in one register. Compilers do not find this for a loop of two.
using Pair = double __attribute__((vector_size(16)));

inline Pair pair_at(const double* from) { return Pair{from[0], from[1]}; }

inline void add_pair(Pair pair, double* to) {
  pair += pair_at(to);
  std::memcpy(to, &pair, sizeof pair);
}

inline double square(double value) { return value * value; }

inline double limit_size(double value, double limit) {
  return std::min(std::max(value, -limit), limit);
}

inline double normal_cdf(double z) {
  return 0.5 * std::erfc(-z * 0.70710678118654752440);
}

// For a positive value. Unlike std::lgamma, it writes no global variable, so
// threads may call it.
inline double log_gamma(double value) {
  if (value < 150) return std::log(std::tgamma(value));

  const double stirling = (1 - 1 / (30 * value * value)) / (12 * value);
  return (value - 0.5) * std::log(value) - value + kLogRootTwoPi + stirling;
}

// sqrt(a^2 + b^2) for a, b >= 0. std::hypot is slow, so it is kept for the
// magnitudes at which the squares would overflow or vanish.
inline double combined_sd(double a, double b) {
  const double sum = a * a + b * b;
  return sum > 1e-290 && sum < 1e290 ? std::sqrt(sum) : std::hypot(a, b);
}

// The first of `count` stretches between sorted `edges` that does not end below
// the value, or the last. A product leaves no branch to be mispredicted.
inline Index stretch_of(const double* edges, Index count, double value) {
  Index first = 0;
  for (; count > 1; count -= count / 2) {
    first += static_cast<Index>(edges[first + count / 2] < value) * (count / 2);
  }
  return first;
}

inline std::uint64_t to_bits(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

inline double from_bits(std::uint64_t bits) {
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// A hash whose leading bits depend on every bit of the key.
inline std::uint64_t scrambled(std::uint64_t key) {
  const std::uint64_t mixed = key * 0x9E3779B97F4A7C15ULL;
  return (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9ULL;
}

// Numbers from 0 to 1 that follow no period in k.
inline double jitter(Index k) {
  return static_cast<double>(scrambled(k) >> 11) * 0x1p-53;
}

// The quantile of some values, of which there must be at least one. It is
// interpolated, so negating the values negates the median.
template <typename Values>
double quantile_of(Values values, double share) {
  const double place = share * static_cast<double>(values.size() - 1);
  const double beyond = place - std::floor(place);
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(place);
  std::nth_element(values.begin(), at, values.end());
  const double next =
      beyond > 0 ? *std::min_element(at + 1, values.end()) : *at;
  return next == *at ? next : (1 - beyond) * *at + beyond * next;
}

// The quiet NaN that R reads as NA.
inline double missing_value() { return from_bits(0x7FF80000000007A2ULL); }

// Distance, in sds, past which `weight` unit Gaussians sum to under 1e-9.
inline double gaussian_reach(double weight) {
  return std::sqrt(2 * std::log(std::max(weight, 1.0)) + 41.5);
}

}  // namespace ebkernel
