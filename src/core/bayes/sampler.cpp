#include "bayes/sampler.h"

#include <utility>

namespace ebkernel {
namespace {

// The normal density at the quantile p. Tukey's lambda distribution gives that
// quantile to about 0.01, which is ample for a slope.
double density_at_quantile(double p) {
  if (!(p > 0 && p < 1)) return 0;

  const double z = 4.91 * (std::pow(p, 0.14) - std::pow(1 - p, 0.14));
  return kNormalPeak * std::exp(-z * z / 2);
}

}  // namespace

RowSampler::RowSampler(std::vector<Term> terms, double shared_sd)
    : terms_(std::move(terms)) {
  std::sort(terms_.begin(), terms_.end(),
            [](const Term& a, const Term& b) { return a.mean < b.mean; });

  // The draw's covariances with the two normal numbers.
  double with_term = 0;
  double within_term = 0;
  double below = 0;
  for (Index k = 0; k < terms_.size(); ++k) {
    if (k > 0 && shared_sd > 0) {
      const double step = terms_[k].mean - terms_[k - 1].mean;
      with_term += step * density_at_quantile(below);
    }

    within_term += terms_[k].probability * terms_[k].sd;
    below += terms_[k].probability;
    terms_[k].probability = below;
  }

  const double slope = combined_sd(with_term, within_term);
  if (!(slope > 0 && slope < kInf && shared_sd > 0)) return;

  cosine_ = with_term / slope;
  sine_ = within_term / slope;
  per_shared_ = 1 / std::max(slope, shared_sd);
  own_sd_ = std::sqrt(std::max(1 - square(shared_sd * per_shared_), 0.0));
}

const RowSampler::Term& RowSampler::term_at(double z) const {
  const auto is_below = [](const Term& term, double p) {
    return term.probability < p;
  };
  return *std::lower_bound(terms_.begin(), terms_.end() - 1, normal_cdf(z),
                           is_below);
}

double RowSampler::draw(double shared, double along, double across) const {
  const double steepest = per_shared_ * shared + own_sd_ * along;
  const Term& term = term_at(cosine_ * steepest - sine_ * across);
  return term.mean + term.sd * (sine_ * steepest + cosine_ * across);
}

}  // namespace ebkernel
