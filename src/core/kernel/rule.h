// A fitted kernel rule, with all that ebnm_kernel() can add to the paper's.
#pragma once

#include <optional>

#include "kernel/blend.h"
#include "kernel/linear_fallback.h"

namespace ebkernel {

struct KernelRule {
  Blend blend;
  bool curves = false;    // whether it is applied as in curve_rule.h
  bool monotone = false;  // whether those curves are made non-decreasing
  std::optional<LinearFallback> fallback{};
};

// Writes one estimate for each row of `targets`.
void apply_rule(const Rows& sources, const Rows& targets,
                const KernelRule& rule, Context& context, double* out);

}  // namespace ebkernel
