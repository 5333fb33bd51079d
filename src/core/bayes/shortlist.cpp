#include "bayes/shortlist.h"

#include <array>

namespace ebkernel {

double listing_limit(const double* rates, Index size, double mean) {
  constexpr Index kBins = 256;
  constexpr double kBinWidth = 1.0 / kBins;
  std::array<Index, kBins + 1> counts{};
  for (Index i = 0; i < size; ++i) {
    if (std::isnan(rates[i])) continue;
    ++counts[static_cast<Index>(std::clamp(rates[i], 0.0, 1.0) / kBinWidth)];
  }
  // Taking each rate at its bin's lower edge errs towards a longer list.
  double excess = 0;
  for (Index bin = 0; bin <= kBins; ++bin) {
    const double edge = static_cast<double>(bin) * kBinWidth;
    excess += static_cast<double>(counts[bin]) * (edge - mean - 1e-9);
    if (excess > 0) return edge + kBinWidth;
  }
  return 1 + kBinWidth;
}

std::vector<Index> rows_up_to(const double* rates, Index size, double limit) {
  std::vector<Index> rows;
  for (Index i = 0; i < size; ++i) {
    if (rates[i] <= limit) rows.push_back(i);
  }
  return rows;
}

}  // namespace ebkernel
