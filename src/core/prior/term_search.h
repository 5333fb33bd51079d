// Chooses a pilot's terms: adds those that score tests suggest and the
// likelihood confirms, and drops those that no longer earn their penalty.
#ifndef EBKERNEL_CORE_PRIOR_TERM_SEARCH_H
#define EBKERNEL_CORE_PRIOR_TERM_SEARCH_H

#include "prior/pilot_fit.h"

namespace ebkernel {

// With more columns than this, they may move the location alone.
constexpr Index kMostSearchedColumns = 24;

// `pilot` must be fitted to the cases.
void search_terms(const Cases& cases, bool by_s, Pilot& pilot,
                  Context& context);

}  // namespace ebkernel

#endif
