// The terms of the posteriors of several counts. Under one normal component a
// count's posterior is skewed, so it is written as a row of narrow normal
// pieces, from which every answer is then read as for any other row.
#pragma once

#include "bayes/batch.h"
#include "bayes/quantile_lanes.h"
#include "errors/count_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED CountTerms {
 public:
  using Placements = std::vector<LanePlacement>;

  explicit CountTerms(const BatchPlan& plan) : plan_(plan) {}

  // It uses the `scratch` posterior to hold the prior.
  Lanes prior_median(const Placements& placements,
                     LanePosterior& scratch) const {
    scratch.start(Lanes{}, 1);
    for (Index g = 0; g < placements.size(); ++g) {
      const LanePlacement& at = placements[g];
      scratch.reserve(plan_.groups[g].size());
      for (const BatchPlan::Item& item : plan_.groups[g])
        scratch.add(at.weight * item.weight, at.location + at.scale * item.mean,
                    at.stretched(item.variance));
    }
    scratch.finish(Lanes{});
    scratch.prepare_tails(0);
    QuantileSearch search;
    search.start(scratch, 0.5, Lanes{}, scratch.tails(Lanes{}), scratch.sd());
    for (; !search.done(); search.step()) search.measure(scratch);
    return search.place();
  }

  // Finds the mode under each component. The result is 1 for a missing row.
  Lanes read(const Index* rows, const Placements& placements) {
    const Observations& targets = plan_.targets;
    Lanes missing{};
    for (Index j = 0; j < kWidth; ++j) {
      const double x = targets.rows.x[rows[j]];
      const bool known = std::isfinite(x) && targets.rows.s_at(rows[j]) > 0;
      missing[j] = known ? 0 : 1;
      x_[j] = known ? x : 0;
      counts_[j] = known ? targets.count_at(rows[j]) : Count{};
    }
    const CountLanes counts(counts_.data());
    highest_ = all(-kInf);
    modes_.clear();
    for (Index g = 0; g < placements.size(); ++g) {
      const LanePlacement& at = placements[g];
      for (const BatchPlan::Item& item : plan_.groups[g]) {
        modes_.push_back(counts.mode(at.location + at.scale * item.mean - x_,
                                     at.stretched(item.variance), 1e-3));
        highest_ = greater(highest_, modes_.back().height);
      }
    }
    return missing;
  }

  // Half the rate at which the log slope of the link rises, at these values.
  Lanes drift(Lanes values) const {
    Lanes others{};
    for (Index j = 0; j < kWidth; ++j) others[j] = counts_[j].others;
    return others > kPoissonOthers
               ? all(0.5)
               : 0.5 - 1 / (1 + exponential(within(-values, 50)));
  }

  // Terms are measured from `origin`. Each is shown to batch.count_in_mean()
  // before it is widened.
  template <typename Batch>
  void add_terms(const Placements& placements, Lanes origin,
                 LanePosterior& posterior, Batch& batch) const {
    const CountLanes counts(counts_.data());
    const Mode* next = modes_.data();
    for (Index g = 0; g < placements.size(); ++g) {
      const LanePlacement& at = placements[g];
      for (const BatchPlan::Item& item : plan_.groups[g]) {
        const Mode& mode = *next++;
        const Lanes height = at.weight * exponential(mode.height - highest_);
        if (largest(height) < kLeastHeight) continue;
        const Lanes variance = mode.variance / mode.narrowing;
        const Lanes skew = mode.at.third * variance * root(variance);
        const auto single =
            (variance < kWidestPiece) & (magnitude(skew) < kMostSkew);
        const Lanes piece =
            single ? mode.variance : lesser(variance / 3, all(kWidestPiece));
        Pieces<Batch> pieces{height * item.weight, x_ - origin + mode.mean,
                             mode.variance > 1e-90 ? piece : Lanes{}, posterior,
                             batch};
        const Index first = posterior.size();
        counts.integrate(mode, piece, single ? Lanes{} : kSpacing * root(piece),
                         pieces);
        if (!plan_.widens) continue;
        const Lanes noise = 1 / greater(-mode.at.second, all(1 / kMostNoise));
        const Lanes stretch = at.scale * at.scale;
        posterior.widen_pieces(
            first,
            mode.at.second < 0 ? mode.at.third / (2 * mode.at.second) : Lanes{},
            {mode.variance, stretch * item.uncertain,
             at.stretched(item.widened), at.location_variance, noise,
             noise / (mode.variance + noise)});
      }
    }
    posterior.log_marginal = highest_ + logarithm(posterior.total);
    for (Index j = 0; j < kWidth && plan_.request.wants(kLogDensity); ++j)
      posterior.log_marginal[j] += counts_[j].log_chance();
  }

 private:
  // A piece with at most this variance, and a third of the term's, has a
  // posterior that is normal to about 1e-3. So has a narrow term that is less
  // skewed than this. Pieces that are so many sds apart leave a ripple of 1e-4.
  static constexpr double kWidestPiece = 0.1, kMostSkew = 0.02, kSpacing = 1.3;
  // A component that is this much less likely than another has no say.
  static constexpr double kLeastHeight = 1e-16;
  // In log odds: widening takes no row to be noisier than one even trial.
  static constexpr double kMostNoise = 4;

  // Turns each piece into a term, by Laplace's expansion to the second order.
  template <typename Batch>
  struct EBKERNEL_ALIGNED Pieces {
    EBKERNEL_INLINE void operator()(Lanes step, const Slopes& at,
                                    Lanes weight) {
      const Lanes variance = piece / (1 - piece * at.second);
      const Lanes skew = at.third * variance;
      const Lanes third = within(skew * skew * variance, 0.2);
      const Lanes fourth = within(at.fourth * variance * variance, 0.2);
      posterior.reserve(1);
      batch.count_in_mean(
          posterior.add(factor * weight * (1 + fourth / 8 + third * (5.0 / 24)),
                        origin + step + skew * variance / 2,
                        variance * (1 + fourth / 2 + third)));
    }

    Lanes factor, origin, piece;
    LanePosterior& posterior;
    Batch& batch;
  };

  Lanes x_{}, highest_{};
  const BatchPlan& plan_;
  std::array<Count, kWidth> counts_{};
  std::vector<Mode> modes_;
};

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
