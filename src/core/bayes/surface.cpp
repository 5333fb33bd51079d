#include "bayes/surface.h"

#include "base/sizes.h"
#include "numerics/table.h"

namespace ebkernel {
namespace {

constexpr Index kTerms = Table::kTerms;
constexpr Index kNodes = kTerms * kTerms;
// One row in this many is looked at, and a cell needs two of those.
constexpr Index kStride = 128;
// Means and sds, in standard errors, and log densities. A t error's own sum is
// cut off at the larger.
constexpr double kSurfaceTolerance = 1e-7;
constexpr double kToleranceWithT = 1e-5;

// Coefficients of across^j up^k go to out[k * kTerms + j].
bool interpolate_cell(const double* values, double tolerance, double* out) {
  std::array<double, kNodes> half{};
  double error = 0;
  std::array<double, kTerms> line{}, powers{};
  for (Index k = 0; k < kTerms; ++k)
    error = std::max(error,
                     chebyshev_powers(values + k * kTerms, &half[k * kTerms]));
  for (Index j = 0; j < kTerms; ++j) {
    for (Index k = 0; k < kTerms; ++k) line[k] = values[k * kTerms + j];
    error = std::max(error, chebyshev_powers(line.data(), powers.data()));
    for (Index k = 0; k < kTerms; ++k) line[k] = half[k * kTerms + j];
    chebyshev_powers(line.data(), powers.data());
    for (Index k = 0; k < kTerms; ++k) out[k * kTerms + j] = powers[k];
  }
  return error <= tolerance;
}

double evaluate_cell(const double* terms, double across, double up) {
  std::array<Pair, kTerms / 2> line{};
  const double up2 = up * up;
  const double up4 = up2 * up2;
  EBKERNEL_UNROLL
  for (Index j = 0; j < line.size(); ++j) {
    const auto two = [&](Index k) {
      const double* at = terms + k * kTerms + 2 * j;
      return pair_at(at) + up * pair_at(at + kTerms);
    };
    line[j] = (two(0) + up2 * two(2)) + up4 * (two(4) + up2 * two(6));
  }
  const double t2 = across * across;
  const Pair half =
      (line[0] + t2 * line[1]) + t2 * t2 * (line[2] + t2 * line[3]);
  return half[0] + across * half[1];
}

}  // namespace

bool Surface::pays(const Prior& prior, const Observations& targets,
                   const Request& request) {
  const Rows& rows = targets.rows;
  return rows.size > most_rows(kSurfaceRows) && !targets.error_ratio &&
         !request.scale && (targets.df || !prior.plain()) &&
         targets.covariates.empty() && !targets.baseline && !rows.weight &&
         rows.s_low < rows.s_high && !request.quantiles &&
         !request.wants_tails();
}

// A band is at most an eighth of an octave, and the prior is smooth within it.
void Surface::set_bands(const Prior& prior, const Rows& rows) {
  std::vector<double> breaks = prior.knots;
  for (const Member& member : prior.members) {
    std::vector<const Effect*> effects{&member.location, &member.log_scale};
    for (const Group& group : member.groups) effects.push_back(&group.logit);
    for (const Effect* effect : effects)
      breaks.insert(breaks.end(), effect->cuts.begin(), effect->cuts.end());
  }
  for (const double place : breaks)
    edges_.push_back(
        std::clamp(prior.unit * std::exp(place), rows.s_low, rows.s_high));
  const double low = std::log2(rows.s_low);
  const double range = std::log2(rows.s_high) - low;
  const int steps = std::min(static_cast<int>(8 * range) + 1, 512);
  for (int k = 0; k <= steps; ++k)
    edges_.push_back(std::exp2(low + range * k / steps));
  std::sort(edges_.begin(), edges_.end());
  edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
}

inline Surface::Place Surface::place_of(double x, double s) const {
  const double slot =
      (x - centre_) / s * (1 / kWidth) + static_cast<double>(kSlots) / 2;
  if (!(slot > 0 && slot < kSlots && s > edges_.front() && s < edges_.back()))
    return {numbers_.size(), 0, 0};
  const Index band = stretch_of(edges_.data(), edges_.size() - 1, s);
  const int whole = static_cast<int>(slot);
  return {band * kSlots + static_cast<Index>(whole), slot - whole - 0.5,
          (s - edges_[band]) / (edges_[band + 1] - edges_[band]) - 0.5};
}

// Which rows are looked at decides only where the table is used.
Surface::Surface(const Prior& prior, const Observations& targets,
                 const Evaluate& evaluate) {
  const Rows& rows = targets.rows;
  std::vector<Index> seen;
  std::vector<double> seen_x{0}, seen_df{kInf};
  for (Index k = 0; k < rows.size / kStride; ++k) {
    const Index i = k * kStride + scrambled(k) % kStride;
    if (!rows.used(i)) continue;
    seen.push_back(i);
    seen_x.push_back(rows.x[i]);
    seen_df.push_back(targets.df_at(i));
  }
  centre_ = median_of(seen_x);
  df_ = median_of(seen_df);
  set_bands(prior, rows);
  numbers_.assign((edges_.size() - 1) * kSlots, -1);
  std::vector<Index> hits(numbers_.size() + 1);
  for (const Index i : seen) {
    if (targets.df_at(i) == df_) ++hits[place_of(rows.x[i], rows.s_at(i)).cell];
  }
  std::vector<Index> cells;
  std::vector<double> x, s;
  for (Index cell = 0; cell < numbers_.size(); ++cell) {
    if (hits[cell] < 2) continue;
    cells.push_back(cell);
    const double* edge = &edges_[cell / kSlots];
    for (Index k = 0; k < kNodes; ++k) {
      s.push_back(edge[0] +
                  (edge[1] - edge[0]) * (chebyshev_node(k / kTerms) + 0.5));
      x.push_back(centre_ + s.back() * kWidth *
                                (static_cast<double>(cell % kSlots) +
                                 chebyshev_node(k % kTerms) + 0.5 -
                                 static_cast<double>(kSlots) / 2));
    }
  }
  std::vector<double> values(3 * x.size());
  Request request;
  request.columns[kMean] = values.data();
  request.columns[kSd] = values.data() + x.size();
  request.columns[kLogDensity] = values.data() + 2 * x.size();
  evaluate({{x.size(), x.data(), s.data(), 1, nullptr, nullptr, rows.s_low,
             rows.s_high},
            {},
            df_ < kNormalDf ? &df_ : nullptr,
            0,
            nullptr,
            targets.spline},
           request);
  coefficients_.resize(values.size());
  for (Index k = 0; k < cells.size(); ++k) {
    bool accurate = true;
    for (Index j = 0; j < 3; ++j) {
      const double tolerance =
          (targets.df ? kToleranceWithT : kSurfaceTolerance) *
          (j < 2 ? s[k * kNodes] : 1.0);
      accurate = interpolate_cell(&values[j * x.size() + k * kNodes], tolerance,
                                  &coefficients_[(3 * k + j) * kNodes]) &&
                 accurate;
    }
    if (accurate) numbers_[cells[k]] = static_cast<int>(k);
  }
}

double Surface::fill(const Observations& targets, Index begin, Index end,
                     const Request& request, std::vector<Index>& absent) const {
  std::array<Place, kLocatedRows> places;  // NOLINT: set before they are read
  for (Index i = begin; i < end; ++i)
    places[i - begin] = place_of(targets.rows.x[i], targets.rows.s_at(i));
  double sum = 0;
  for (Index i = begin; i < end; ++i) {
    const auto [cell, across, up] = places[i - begin];
    if (targets.df_at(i) != df_ || cell == numbers_.size() ||
        numbers_[cell] < 0) {
      absent.push_back(i);
      continue;
    }
    const double* terms =
        &coefficients_[static_cast<Index>(numbers_[cell]) * 3 * kNodes];
    if (double* means = request.columns[kMean])
      means[i] = evaluate_cell(terms, across, up);
    if (double* sds = request.columns[kSd])
      sds[i] = std::max(evaluate_cell(terms + kNodes, across, up), 0.0);
    if (!request.wants(kLogDensity)) continue;
    const double log_density = evaluate_cell(terms + 2 * kNodes, across, up);
    if (double* densities = request.columns[kLogDensity])
      densities[i] = log_density;
    sum += log_density;
  }
  return sum;
}

}  // namespace ebkernel
