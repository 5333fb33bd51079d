// The code behind batch.h, which is compiled once for each width of Lanes.
#pragma once

#include "bayes/additive_terms_lanes.h"
#include "bayes/answers_lanes.h"
#include "bayes/smooth_terms_lanes.h"
#include "likelihood/families.h"

namespace ebkernel {

inline namespace EBKERNEL_LANES {

// The builder that suits the plan's likelihood.
inline std::unique_ptr<PosteriorTerms> terms_for(const BatchPlan& plan) {
  std::unique_ptr<PosteriorTerms> terms;
  Families::visit(plan.targets.likelihood->name(), [&](auto type) {
    using F = typename decltype(type)::Type;
    if constexpr (decltype(type)::kHasLink) {
      terms = std::make_unique<SmoothTerms<typename F::Rows>>(plan);
    } else {
      terms = std::make_unique<AdditiveTerms<F>>(plan);
    }
  });
  return terms;
}

// Answers for a row that a batch could not take, and returns its log density.
inline double answer_alone(const BatchPlan& plan, PosteriorTerms& terms,
                           Index row) {
  plan.context.poll();
  if (!terms.condition_alone(row)) {
    write_missing(plan, row);
    return 0;
  }

  std::array<Index, kWidth> same{};
  same.fill(row);
  Answers(plan, terms, same.data()).write();
  return plan.targets.rows.used(row) ? terms.posterior.log_marginal[0] : 0.0;
}

double run_batch(const BatchPlan& plan, const std::vector<Index>& rows) {
  const std::unique_ptr<PosteriorTerms> terms = terms_for(plan);

  double log_likelihood = 0;
  for (Index first = 0; first < rows.size(); first += kWidth) {
    // The last row fills any lanes that are left.
    const Index count = std::min(kWidth, rows.size() - first);
    std::array<Index, kWidth> some{};
    for (Index j = 0; j < kWidth; ++j) {
      some[j] = rows[first + std::min(j, count - 1)];
    }

    const Lanes unusual = terms->condition(some.data());
    const Lanes log_densities = terms->posterior.log_marginal;
    const bool any_ordinary = largest(-unusual) == 0;
    if (any_ordinary) Answers(plan, *terms, some.data()).write();

    for (Index j = 0; j < count; ++j) {
      const double log_density = unusual[j] > 0
                                     ? answer_alone(plan, *terms, some[j])
                                     : log_densities[j];
      log_likelihood += plan.targets.rows.weight_at(some[j]) * log_density;
    }
  }
  return log_likelihood;
}

}  // namespace EBKERNEL_LANES

}  // namespace ebkernel
