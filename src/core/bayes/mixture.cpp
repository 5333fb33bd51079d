#include "bayes/mixture.h"

#include "numerics/gauss_rule.h"

namespace ebkernel {
namespace {

// Up to this many components are all visited, with no search.
constexpr Index kFew = 32;
// Beyond that, terms below exp(-kDepth) times the largest may be skipped.
constexpr double kDepth = 36;
// Below this log density, the terms have lost the digits that compare them.
constexpr double kRemoteLogDensity = -1e5;
// Within this many s of zero, measuring from zero loses at most six bits.
constexpr double kNearZero = 64;
// Thinning's error is relative to the whole weight. Where the density is below
// exp(-kThinnedDepth) of the most it could be, the outermost atoms decide it.
constexpr double kThinnedDepth = 25;

// Atoms come before every positive sd.
int sd_octave(const Component& component) {
  constexpr int kBelowAnyDouble = -2000;
  return component.sd > 0 ? std::ilogb(component.sd) : kBelowAnyDouble;
}

// The atoms on each side of zero are replaced by fewer with the same moments.
Components thin_atoms(const Components& components, double s) {
  std::array<Points, 2> sides;
  Components out;
  for (const Component& component : components) {
    if (component.sd > 0 || component.uncertainty > 0 || component.mean == 0) {
      out.push_back(component);
    } else {
      sides[component.mean > 0 ? 1 : 0].push_back(
          {component.mean, component.offset, s, component.weight});
    }
  }

  for (const Points& side : sides) {
    const Components thin = as_atoms(thin_points(side, 2 * s, kMostNodes));
    out.insert(out.end(), thin.begin(), thin.end());
  }
  return out;
}

}  // namespace

double Posterior::sd() const {
  const double centre = mean_from(anchor);
  double scale = std::numeric_limits<double>::min();
  for (const Term& term : terms) {
    scale = std::max({scale, term.sd, std::fabs(term.mean - centre)});
  }
  if (std::isinf(scale)) return scale;
  const double inverse = 1 / scale;

  double sum = 0;
  for (const Term& term : terms) {
    sum += term.probability *
           (square((term.mean - centre) * inverse) + square(term.sd * inverse));
  }
  return scale * std::sqrt(sum);
}

Mixture::Mixture(Components components, Context& context)
    : components_(std::move(components)) {
  const auto less = [](const Component& a, const Component& b) {
    return a.sd == b.sd || sd_octave(a) == sd_octave(b) ? by_mean(a, b)
                                                        : a.sd < b.sd;
  };

  if (!std::is_sorted(components_.begin(), components_.end(), less)) {
    context.sort(components_.begin(), components_.end(), less);
  }

  log_weight_.reserve(components_.size());
  for (Index k = 0; k < components_.size(); ++k) {
    const Component& component = components_[k];
    log_weight_.push_back(std::log(component.weight));
    if (k == 0 || sd_octave(component) != sd_octave(components_[k - 1])) {
      octaves_.push_back({k, k, 0.0, -kInf});
    }

    Octave& octave = octaves_.back();
    octave.end = k + 1;
    octave.widest = std::max(octave.widest, component.sd);
    octave.log_heaviest = std::max(octave.log_heaviest, log_weight_[k]);
  }
}

// log(weight * density), plus log(s sqrt(2 pi)).
inline double Mixture::log_term(Index k, const Point& y) const {
  const Component& component = components_[k];
  if (std::isinf(y.s)) return log_weight_[k];
  if (component.sd == 0) {
    return log_weight_[k] - square(component.minus(y) / y.s) / 2;
  }

  const double sd = combined_sd(component.sd, y.s);
  const double share = y.s / sd;
  return log_weight_[k] - square(component.minus(y) / sd) / 2 +
         (share > 1e-300 ? std::log(share) : std::log(y.s) - std::log(sd));
}

// log_term(k) - log_term(other), for an observation so far out that the terms
// themselves lose their digits or overflow.
double Mixture::log_ratio(Index k, Index other, const Point& y) const {
  const Component& a = components_[k];
  const Component& b = components_[other];
  const double sd_a = combined_sd(a.sd, y.s);
  const double sd_b = combined_sd(b.sd, y.s);
  const double log_sd_ratio = std::log(sd_a) - std::log(sd_b);
  const double z_a = std::fabs(a.minus(y)) / sd_a;
  const double z_b = std::fabs(b.minus(y)) / sd_b;
  double squares = (z_a - z_b) * (z_a + z_b);
  if (a.sd == b.sd) {
    squares = (a.minus(b) / sd_a) * ((a.minus(y) + b.minus(y)) / sd_a);
  } else if (std::isinf(z_a) && std::isinf(z_b)) {
    squares =
        kInf * (std::log(std::fabs(a.minus(y) / b.minus(y))) - log_sd_ratio);
  }

  if (std::isnan(squares)) squares = 0;
  return log_weight_[k] - log_weight_[other] - log_sd_ratio - squares / 2;
}

void Mixture::select(const Point& y, std::vector<Index>& selected) const {
  selected.clear();
  const auto take = [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) selected.push_back(k);
  };

  if (components_.size() <= kFew || std::isinf(y.s)) {
    take(0, components_.size());
    return;
  }

  // The components of an octave that lie next to the observation.
  const auto neighbours = [&](const Octave& octave) {
    const auto below = [&](const Component& each) { return each.mean < y.x; };
    const Component* base = components_.data();
    const auto next = static_cast<Index>(
        std::partition_point(base + octave.begin, base + octave.end, below) -
        base);
    return std::make_pair(std::max(next, octave.begin + 1) - 1,
                          std::min(next + 1, octave.end));
  };

  double best = -kInf;
  for (const Octave& octave : octaves_) {
    const auto [begin, end] = neighbours(octave);
    best = std::max({best, log_term(begin, y), log_term(end - 1, y)});
  }

  // Each octave adds the components that could come within kDepth of that.
  for (const Octave& octave : octaves_) {
    auto [begin, end] = neighbours(octave);
    const double depth = octave.log_heaviest - best + kDepth;
    if (depth > 0 && depth < kInf) {
      const double reach =
          std::sqrt(2 * depth) * combined_sd(octave.widest, y.s);
      while (begin > octave.begin && -components_[begin - 1].minus(y) < reach) {
        --begin;
      }
      while (end < octave.end && components_[end].minus(y) < reach) ++end;
    }
    take(begin, end);
  }
}

// Sets the terms' probabilities and the marginal; returns the likeliest
// component.
Index Mixture::weigh(const Point& y, Posterior& out) const {
  const std::vector<Index>& selected = out.components;
  out.terms.resize(selected.size());
  Index best = selected[0];
  double peak = -kInf;
  for (Index j = 0; j < selected.size(); ++j) {
    const double value = log_term(selected[j], y);
    out.terms[j].probability = value;
    if (value > peak) {
      peak = value;
      best = selected[j];
    }
  }

  const bool remote = peak < kRemoteLogDensity;
  if (remote) {
    for (const Index k : selected) {
      if (log_ratio(k, best, y) > 0) best = k;
    }
  }

  double total = 0;
  for (Index j = 0; j < selected.size(); ++j) {
    double& probability = out.terms[j].probability;
    probability =
        std::exp(remote ? std::min(log_ratio(selected[j], best, y), 0.0)
                        : probability - peak);
    total += probability;
  }

  const double inverse = 1 / total;
  for (Posterior::Term& term : out.terms) term.probability *= inverse;
  out.log_marginal = peak + std::log(total / y.s) - kLogRootTwoPi;
  return best;
}

void Mixture::condition(double x, double offset, double s,
                        Posterior& out) const {
  const Point y{x, offset, s, 1.0};
  select(y, out.components);
  const Component& best = components_[weigh(y, out)];

  // An anchor of zero loses little near zero, and keeps every atom exact.
  out.anchor = best.sd > s ? x : best.mean;
  if (std::fabs(out.anchor) < kNearZero * s) {
    out.anchor = 0;
  }

  Index kept = 0;
  for (Index j = 0; j < out.terms.size(); ++j) {
    const double probability = out.terms[j].probability;
    if (probability == 0) continue;

    const Component& component = components_[out.components[j]];
    Posterior::Term term{probability, component.minus(out.anchor),
                         component.sd};
    if (component.sd > 0 && !std::isinf(s)) {
      // The mean is written as a step from whichever end lies nearer.
      const double sd = combined_sd(component.sd, s);
      const double gap = limit_size(-component.minus(y), kLargest);
      if (component.sd > s) {
        term.mean = y.minus(out.anchor) - gap * (s / sd) * (s / sd);
        term.sd = s * (component.sd / sd);
      } else {
        term.mean += gap * (component.sd / sd) * (component.sd / sd);
        term.sd = component.sd * (s / sd);
      }
    }

    out.components[kept] = out.components[j];
    out.terms[kept++] = term;
  }
  out.terms.resize(kept);
}

ThinnedMixture::ThinnedMixture(Components components, double s_low,
                               double s_high, Context& context)
    : exact_(std::move(components), context),
      log_total_(std::log(total_weight(exact_.components()))) {
  // NOLINTNEXTLINE(clang-analyzer-security.FloatLoopCounter): doubling is exact
  for (double s = s_low; s > 0 && s <= std::min(s_high, kLargestS); s *= 2) {
    context.poll();
    const Components& finer = thinned(s).components();
    if (finer.size() <= kFew) break;
    Components coarser = thin_atoms(finer, s);

    // A level is worth its memory if it drops a quarter of the components.
    if (4 * coarser.size() <= 3 * finer.size()) {
      levels_.emplace_back(s, Mixture(std::move(coarser), context));
    }
  }
}

const Mixture& ThinnedMixture::thinned(double s) const {
  for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
    if (level->first <= s) return level->second;
  }
  return exact_;
}

const Mixture& ThinnedMixture::condition(double x, double offset, double s,
                                         Posterior& out) const {
  const Mixture& mixture = thinned(s);
  mixture.condition(x, offset, s, out);

  const double log_share = out.log_marginal + std::log(s) - log_total_;
  if (&mixture != &exact_ && log_share < -kThinnedDepth) {
    exact_.condition(x, offset, s, out);
    return exact_;
  }
  return mixture;
}

}  // namespace ebkernel
