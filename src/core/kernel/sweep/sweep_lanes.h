// The code behind sweep.h, which is compiled once for each width of Lanes.
// Positions and variances are in grid steps.
#pragma once

#include "kernel/sweep/sweep.h"
#include "numerics/gaussian_walks_lanes.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

class EBKERNEL_ALIGNED Sweep {
 public:
  Sweep(const SweepTask& task, Context& context)
      : task_(task),
        context_(context),
        h2_(square(task.bandwidth)),
        noisier_gather_(0.5 / square(task.resolution.step)),
        units_{task.targets.x_low, 1 / task.step(), task.margin / task.step()},
        precise_(static_cast<Index>(task.nodes()), task.resolution.reach),
        noisier_(static_cast<Index>(task.nodes()), task.resolution.reach),
        entering_(task.neighbours.tiles),
        leaving_(task.neighbours.tiles) {
    raise_level(task.targets.begin->s);
    add_background();
  }

  // Solves up to Gaussians::kLength targets from `first` on, and returns how
  // many. They share one level.
  template <bool kCurvature>
  Index solve(const Record* first, KernelSums* out) {
    if (first->s > largest_s_) raise_level(first->s);
    const Index count = prepare_gathers(first);

    for (Index k = 0; k < count; ++k) {
      const Kernel kernel(task_.bandwidth, first[k].s);
      while (leaving_.next_s() <= kernel.s()) make_precise();
      while (kernel.admits(entering_.next_s())) admit();

      GatheredSums sums{};
      precise_gathers_.walk(k, precise_).gather<kCurvature>(sums);
      if (entering_.passed() > leaving_.passed()) {
        noisier_gathers_.walk(k, noisier_).gather<kCurvature>(sums);
      }
      values_[k] = sums.value;
      derivatives_[k] = sums.derivative;
      if (kCurvature) second_derivatives_[k] = sums.second_derivative;
    }

    for (Index k = 0; k < count; k += kWidth) {
      write_sums<kCurvature>(first, k, std::min(kWidth, count - k), out);
    }
    return count;
  }

 private:
  // From the data's units to the grid's.
  struct Units {
    double position(double x) const { return (x - origin) * per_step + margin; }
    double variance(double s) const { return square(s * per_step); }

    double origin, per_step, margin;
  };

  // The level serves the targets from `s` to `largest_s_`. For all of them, it
  // lies between s^2 (1 + 0.4 h^2) and s^2 (1 + 0.6 h^2).
  void raise_level(double s) {
    const double level = units_.variance(s) * (1 + 0.6 * h2_);
    if (level_ > 0) precise_.blur(level - level_);

    level_ = level;
    largest_s_ = s * std::sqrt((1 + 0.6 * h2_) / (1 + 0.4 * h2_));
    precise_spreads_ready_ = false;
  }

  void add_background() {
    batch_.size = 0;
    for (const Point& point : task_.neighbours.background) {
      batch_.add(units_.position(point.x) + point.offset * units_.per_step,
                 level_ - units_.variance(point.s), point.weight);
      if (!batch_.full()) continue;
      context_.poll();
      precise_.spread(batch_);
    }
    precise_.spread(batch_);
  }

  Index prepare_gathers(const Record* first) {
    const Index most = std::min(Gaussians::kLength,
                                static_cast<Index>(task_.targets.end - first));

    Index count = 0;
    for (; count < most && first[count].s <= largest_s_; ++count) {
      const Record& target = first[count];
      __builtin_prefetch(task_.sink.column + target.row);
      batch_.position[count] = units_.position(target.x);
      batch_.variance[count] = (1 + h2_) * units_.variance(target.s) - level_;
    }

    batch_.size = count;
    batch_.weight.fill(1);
    precise_gathers_.prepare(batch_, precise_);

    batch_.variance.fill(noisier_gather_);
    noisier_gathers_.prepare(batch_, noisier_);
    return count;
  }

  // Sets up a walk for each source in the stream's batch. Its variance is
  // `slope` times s_k^2, plus `intercept`.
  void prepare_spreads(const SourceStream& stream, double slope,
                       double intercept, double sign, GaussianWalks& walks) {
    const Record* sources = stream.batch();
    const Index size = stream.batch_size();
    const Units units = units_;
    for (Index k = 0; k < size; ++k) {
      batch_.position[k] = units.position(sources[k].x);
      batch_.variance[k] = slope * units.variance(sources[k].s) + intercept;
    }

    batch_.size = size;

    batch_.weight.fill(sign);
    if (const double* weight = task_.sources.weight) {
      for (Index k = 0; k < size; ++k) {
        batch_.weight[k] *= weight[sources[k].row];
      }
    }
    walks.prepare(batch_, precise_);
  }

  // The next source that the rule admits joins the noisier ones, unless it has
  // already been made precise.
  EBKERNEL_INLINE void admit() {
    if (entering_.passed() >= leaving_.passed()) {
      if (!additions_ready_) {
        prepare_spreads(entering_, h2_, -noisier_gather_, 1, additions_);
        additions_ready_ = true;
      }
      additions_.walk(entering_.place(), noisier_).spread();
    }

    if (entering_.advance()) {
      additions_ready_ = false;
      poll_now_and_then();
    }
  }

  // The next source joins the precise ones, and leaves the noisier ones.
  EBKERNEL_INLINE void make_precise() {
    if (leaving_.passed() < entering_.passed()) {
      if (!removals_ready_) {
        prepare_spreads(leaving_, h2_, -noisier_gather_, -1, removals_);
        removals_ready_ = true;
      }
      removals_.walk(leaving_.place(), noisier_).spread();
    }

    if (!precise_spreads_ready_) {
      prepare_spreads(leaving_, -1, level_, 1, precise_spreads_);
      precise_spreads_ready_ = true;
    }

    precise_spreads_.walk(leaving_.place(), precise_).spread();

    if (leaving_.advance()) {
      removals_ready_ = precise_spreads_ready_ = false;
      poll_now_and_then();
    }
  }

  void poll_now_and_then() {
    if (++batches_ % kHeavyBlock == 0) context_.poll();
  }

  // Converts the gathered sums of `count` targets from `k` on to units of s.
  template <bool kCurvature>
  EBKERNEL_INLINE void write_sums(const Record* targets, Index k, Index count,
                                  KernelSums* out) const {
    const Lanes value = lane_sums(&values_[k]);
    const Lanes score = lane_sums(&derivatives_[k]) / value;
    const Lanes curvature =
        kCurvature ? lane_sums(&second_derivatives_[k]) / value : Lanes{};
    const Lanes mass = value * (task_.bandwidth * (1 / kNormalPeak));

    for (Index j = 0; j < count; ++j) {
      const double s = targets[k + j].s * units_.per_step;
      out[k + j] = {mass[j] * s, score[j] * s, curvature[j] * s * s};
    }
  }

  // What was gathered for each target of a batch.
  Lanes values_[Gaussians::kLength]{}, derivatives_[Gaussians::kLength]{};
  Lanes second_derivatives_[Gaussians::kLength]{};

  // Walks are set up when one of their batch is first needed.
  GaussianWalks additions_, removals_, precise_spreads_;
  GaussianWalks precise_gathers_, noisier_gathers_;

  const SweepTask& task_;
  Context& context_;
  double h2_;
  // A noisier source is gathered with half the variance of the narrowest kernel
  // in the band.
  double noisier_gather_;
  Units units_;
  double level_ = 0;
  double largest_s_ = 0;
  GaussianGrid precise_, noisier_;
  // The same sources in the same order: those that are next to enter the
  // noisier grid, and those that are next to leave it for the precise one.
  SourceStream entering_, leaving_;
  Gaussians batch_;
  Index batches_ = 0;
  bool additions_ready_ = false;
  bool removals_ready_ = false;
  bool precise_spreads_ready_ = false;
};

void run_sweep(const SweepTask& task, Context& context, const TakeSums& take) {
  Sweep sweep(task, context);
  std::array<KernelSums, Gaussians::kLength> sums{};

  Index batches = 0;
  for (const Record* first = task.targets.begin; first != task.targets.end;) {
    if (++batches % (kHeavyBlock / 16) == 0) context.poll();

    const Index count = task.sink.needs_curvature
                            ? sweep.solve<true>(first, sums.data())
                            : sweep.solve<false>(first, sums.data());
    take(first, sums.data(), count);
    first += count;
  }
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
