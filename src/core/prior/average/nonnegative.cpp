#include "prior/average/nonnegative.h"

#include <map>

#include "bayes/prior.h"

namespace ebkernel {
namespace {

// A component that reaches below zero is spread over a fixed ladder of narrow
// ones, its rungs. A rung lies seven sds above zero, which is beyond
// kClearance. Rungs whose means differ by kRungRatio are then under two sds
// apart, so their sum has no gaps.
constexpr double kRungSd = 1.0 / 7;  // over its mean
constexpr double kRungRatio = 1.25;
// The lowest rungs are evenly spaced, at this many s.
constexpr int kEvenRungs = 4;
constexpr double kEvenStep = 0.3;

// In observations: the weight that the spike at zero always has, the least that
// a rung takes, and the tail of a component that is dropped.
constexpr double kLeastSpike = 1e-3;
constexpr double kLeastRung = 1e-7;
constexpr double kDroppedTail = 1e-4;

double rung(int k, double s) {
  if (k <= kEvenRungs) return kEvenStep * s * k;
  return kEvenStep * s * (kEvenRungs * std::pow(kRungRatio, k - kEvenRungs));
}

// The mean of P(X > t) for t from `low` to `high`.
double mean_survival(double mean, double sd, double low, double high) {
  const auto excess = [&](double t) {
    const double z = (mean - t) / sd;
    return (mean - t) * normal_cdf(z) +
           sd * std::exp(-z * z / 2 - kLogRootTwoPi);
  };

  if (mean - high > 8 * sd) return 1;
  return std::clamp((excess(low) - excess(high)) / (high - low), 0.0, 1.0);
}

}  // namespace

Components make_nonnegative(const Components& components, double s) {
  Components kept;

  // The spike explains observations that lie far below zero.
  std::map<int, Component> ladder{{0, {0, 0, 0, kLeastSpike}}};
  const auto add = [&](int k, double weight, double uncertainty) {
    if (!(weight > kLeastRung)) return;

    Component& to = ladder[k];
    to.mean = rung(k, s);
    to.sd = kRungSd * to.mean;
    to.weight += weight;
    to.uncertainty += (uncertainty - to.uncertainty) * (weight / to.weight);
  };

  for (const Component& each : components) {
    if (each.mean > 0 && each.mean >= kClearance * each.sd) {
      kept.push_back(each);
      continue;
    }

    // The rungs' own width and their spacing add about (mean / 6)^2.
    const double share =
        each.sd > 0 ? std::max(each.mean, 0.0) / (kClearance * each.sd) : 0.0;
    const double sd =
        std::max(each.sd * std::sqrt(1 - square(share)), 1e-6 * s);

    // Each value goes to the two rungs around it, in the shares that keep it.
    double above = 1;
    for (int k = 0;
         above * each.weight > kDroppedTail && rung(k + 1, s) < kLargestS;
         ++k) {
      const double next =
          mean_survival(each.mean, sd, rung(k, s), rung(k + 1, s));
      add(k, each.weight * (above - next), each.uncertainty);
      above = next;
    }
  }

  for (const auto& entry : ladder) kept.push_back(entry.second);
  return kept;
}

}  // namespace ebkernel
