// Chooses the working model: one or two normal components, with or without a
// spike at zero, and the terms that make them vary. Score tests suggest a term,
// the likelihood confirms it, and one that no longer earns its penalty is
// dropped.
#pragma once

#include "prior/regression/working_fit.h"

namespace ebkernel {

// The best of the kinds of working model that begin with the `single`
// component. Terms in s are tried only with `by_s`.
Model best_working_model(const SampledRows& sample, const Model& single,
                         const Assumptions& assumed, bool by_s,
                         Context& context);

// Fits the model to these rows, and goes on with the search.
void search_terms(const SampledRows& sample, bool by_s, Model& model,
                  Context& context);

}  // namespace ebkernel
