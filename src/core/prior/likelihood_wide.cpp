// The AVX2 build of likelihood_lanes.h.
#include "prior/likelihood.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "prior/likelihood_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
