// Chooses a working model's terms: adds those that score tests suggest and the
// likelihood confirms, and drops those that no longer earn their penalty.
#ifndef EBKERNEL_CORE_PRIOR_REGRESSION_TERM_SEARCH_H
#define EBKERNEL_CORE_PRIOR_REGRESSION_TERM_SEARCH_H

#include "prior/regression/working_fit.h"

namespace ebkernel {

// With more columns than this, they may move the location alone.
constexpr Index kMostSearchedColumns = 24;

// A search ends after this many terms, which is more than any design in bench/
// needs.
constexpr int kMostRounds = 12;

// One round: adds a term, and drops those that it makes idle. False if no term
// is worth adding.
bool improve_terms(const SampledRows& sample, bool by_s, WorkingModel& model,
                   Context& context);

// `model` must be fitted to the sampled rows.
void search_terms(const SampledRows& sample, bool by_s, WorkingModel& model,
                  Context& context);

}  // namespace ebkernel

#endif
