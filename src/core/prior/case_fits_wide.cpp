// The AVX2 build of case_fits_lanes.h.
#include "prior/case_fits.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "prior/case_fits_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
