// A few doubles that are computed side by side, and the functions that the
// inner loops need on them. Code written on Lanes is compiled twice on x86-64:
// for any processor, and in src/wide.cpp for AVX2. Each
// function also takes a plain double, so one template serves both.
#pragma once

#include "base/numeric.h"
#include "numerics/wide.h"

// Each width has a namespace, so that the linker cannot mix the two.
#ifndef EBKERNEL_WIDTH
#define EBKERNEL_WIDTH 2
#define EBKERNEL_LANES narrow
#endif

namespace ebkernel {
inline namespace EBKERNEL_LANES {

constexpr Index kWidth = EBKERNEL_WIDTH;
using Lanes = double __attribute__((vector_size(8 * kWidth)));
using LaneBits = std::uint64_t __attribute__((vector_size(8 * kWidth)));

#define EBKERNEL_INLINE inline __attribute__((always_inline))

// A vector of Lanes. The standard library is not built for AVX2, so the cells
// must ask for their alignment. They have no padding, so a pointer to one
// reaches the next.
class LaneVector {
 public:
  explicit LaneVector(Index size) : cells_(size) {}
  EBKERNEL_INLINE Lanes& operator[](Index k) { return cells_[k].lanes; }

 private:
  struct alignas(sizeof(Lanes)) Cell {
    Lanes lanes;
  };
  static_assert(sizeof(Cell) == sizeof(Lanes));
  std::vector<Cell> cells_;
};

template <typename V = Lanes>
EBKERNEL_INLINE V all(double value) {
  return value - V{};
}

EBKERNEL_INLINE Lanes lane_numbers() {
#if EBKERNEL_WIDTH == 4
  return Lanes{0, 1, 2, 3};
#else
  return Lanes{0, 1};
#endif
}

EBKERNEL_INLINE Lanes load(const double* from) {
  Lanes lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

EBKERNEL_INLINE void store(Lanes lanes, double* to) {
  std::memcpy(to, &lanes, sizeof lanes);
}

template <typename V>
EBKERNEL_INLINE V lesser(V a, V b) {
  return a < b ? a : b;
}

template <typename V>
EBKERNEL_INLINE V greater(V a, V b) {
  return a > b ? a : b;
}

template <typename V>
EBKERNEL_INLINE V magnitude(V a) {
  return greater(a, -a);
}

EBKERNEL_INLINE Lanes within(Lanes a, double limit) {
  return lesser(greater(a, all(-limit)), all(limit));
}

// A lane that has failed, and holds NaN, must not hide the others.
EBKERNEL_INLINE double largest(Lanes a) {
  double most = -kInf;
  EBKERNEL_UNROLL
  for (Index j = 0; j < kWidth; ++j) most = greater(a[j], most);
  return most;
}

EBKERNEL_INLINE double lane_sum(Lanes a) {
  double sum = a[0];
  EBKERNEL_UNROLL
  for (Index j = 1; j < kWidth; ++j) sum += a[j];
  return sum;
}

// For values below 2^51 in absolute value.
EBKERNEL_INLINE Lanes nearest_whole(Lanes a) {
  return (a + kRounder) - kRounder;
}

// Swaps the rows and the columns of a square of kWidth vectors.
EBKERNEL_INLINE void transpose(const Lanes* from, Lanes* to) {
#if EBKERNEL_WIDTH == 4
  const Lanes even_first = _mm256_unpacklo_pd(from[0], from[1]);
  const Lanes odd_first = _mm256_unpackhi_pd(from[0], from[1]);
  const Lanes even_last = _mm256_unpacklo_pd(from[2], from[3]);
  const Lanes odd_last = _mm256_unpackhi_pd(from[2], from[3]);

  constexpr int kLowHalves = 0x20;
  constexpr int kHighHalves = 0x31;
  to[0] = _mm256_permute2f128_pd(even_first, even_last, kLowHalves);
  to[1] = _mm256_permute2f128_pd(odd_first, odd_last, kLowHalves);
  to[2] = _mm256_permute2f128_pd(even_first, even_last, kHighHalves);
  to[3] = _mm256_permute2f128_pd(odd_first, odd_last, kHighHalves);
#else
  to[0] = Lanes{from[0][0], from[1][0]};
  to[1] = Lanes{from[0][1], from[1][1]};
#endif
}

// Lane j of the result is the sum of the lanes of vector j.
EBKERNEL_INLINE Lanes lane_sums(const Lanes* vectors) {
  Lanes columns[kWidth];
  transpose(vectors, columns);

  Lanes sums = columns[0];
  EBKERNEL_UNROLL
  for (Index j = 1; j < kWidth; ++j) sums += columns[j];
  return sums;
}

inline double root(double a) { return std::sqrt(a); }
inline double exponential(double a) { return std::exp(a); }
inline double logarithm(double a) { return std::log(a); }

EBKERNEL_INLINE Lanes root(Lanes a) {
#if EBKERNEL_WIDTH == 4
  return _mm256_sqrt_pd(a);
#else
  return Lanes{std::sqrt(a[0]), std::sqrt(a[1])};
#endif
}

// Replaces each value by its exponential: below 700 to a relative 3e-13, and
// below -700 by zero. Taking several vectors through each step together keeps
// the processor busy.
template <Index kCount>
EBKERNEL_INLINE void exponentials(Lanes (&values)[kCount]) {
  // exp(a) = 2^k exp(r), for a whole k and a small r. The bits of 2^k come from
  // k plus the exponent's bias.
  constexpr double kBiasedRounder = kRounder + 1023;
  Lanes biased[kCount], rest[kCount];
  EBKERNEL_UNROLL
  for (Index k = 0; k < kCount; ++k) {
    biased[k] = values[k] * (1 / kLogTwo) + kBiasedRounder;
    rest[k] = values[k] - (biased[k] - kBiasedRounder) * kLogTwo;
  }

  // Taylor's series to degree 10, as its even and its odd terms.
  Lanes even[kCount], odd[kCount];
  EBKERNEL_UNROLL
  for (Index k = 0; k < kCount; ++k) {
    even[k] = rest[k] * rest[k] * (1.0 / 3628800) + 1.0 / 40320;
    odd[k] = all(1.0 / 362880);
  }

  constexpr double kEven[4] = {1.0 / 720, 1.0 / 24, 1.0 / 2, 1};
  constexpr double kOdd[4] = {1.0 / 5040, 1.0 / 120, 1.0 / 6, 1};
  EBKERNEL_UNROLL
  for (Index term = 0; term < 4; ++term) {
    EBKERNEL_UNROLL
    for (Index k = 0; k < kCount; ++k) {
      even[k] = even[k] * (rest[k] * rest[k]) + kEven[term];
      odd[k] = odd[k] * (rest[k] * rest[k]) + kOdd[term];
    }
  }

  EBKERNEL_UNROLL
  for (Index k = 0; k < kCount; ++k) {
    const auto power = reinterpret_cast<Lanes>(
        reinterpret_cast<LaneBits>(biased[k]) << kMantissaBits);
    const Lanes series = even[k] + rest[k] * odd[k];
    values[k] = values[k] < -700 ? Lanes{} : series * power;
  }
}

EBKERNEL_INLINE Lanes exponential(Lanes a) {
  Lanes values[1] = {a};
  exponentials(values);
  return values[0];
}

// exp(a) - 1, given exp(a). Where that would cancel, a series errs by 1e-13.
EBKERNEL_INLINE Lanes exponential_less_one(Lanes a, Lanes power) {
  return magnitude(a) < 0.01
             ? a + a * a * (1.0 / 2 + a * (1.0 / 6 + a * (1.0 / 24 + a / 120)))
             : power - 1;
}

// For a positive, normal a, to 1e-13.
EBKERNEL_INLINE Lanes logarithm(Lanes a) {
  // The mantissa is taken between the roots of a half and of two.
  const LaneBits exponent =
      (reinterpret_cast<LaneBits>(a) + 0x00095F619980C433ULL) >> 52;
  const auto mantissa = reinterpret_cast<Lanes>(reinterpret_cast<LaneBits>(a) -
                                                ((exponent - 1023) << 52));
  const Lanes whole =
      reinterpret_cast<Lanes>(exponent | 0x4330000000000000ULL) -
      (0x1p52 + 1023);
  const Lanes t = (mantissa - 1) / (mantissa + 1);
  Lanes series{};
  EBKERNEL_UNROLL
  for (int k = 15; k > 0; k -= 2) series = series * (t * t) + 2.0 / k;
  return whole * kLogTwo + t * series;
}

// P(Z > z) / exp(-z^2 / 2) for z >= 0, to a relative 6e-11: a least-squares fit
// at Chebyshev points of t.
EBKERNEL_INLINE Lanes scaled_normal_tail(Lanes z) {
  const Lanes t = 4 / (4 + z);
  const Lanes y = 2 * t - 1;
  const Lanes y2 = y * y;
  const Lanes y4 = y2 * y2;
  const Lanes first = (0.1888212826009451 + y * 0.1519741603681089) +
                      y2 * (0.09678435049582219 + y * 0.04663046921650547);
  const Lanes second = (0.01509913837611749 + y * 0.001884995237780969) -
                       y2 * (0.0008698875675938604 + y * 0.0004074504190326865);
  const Lanes third = (3.32183840849447e-05 + y * 5.712743180035667e-05) -
                      y2 * (2.594703992188204e-07 + y * 7.882936244442372e-06);
  const Lanes fourth = y * 7.960585224329722e-07 - 5.776673223725991e-08;
  return t * (first + y4 * (second + y4 * (third + y4 * fourth)));
}

}  // namespace EBKERNEL_LANES
}  // namespace ebkernel
