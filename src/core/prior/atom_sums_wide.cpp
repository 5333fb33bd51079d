// The AVX2 build of atom_sums_lanes.h.
#include "prior/atom_sums.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "prior/atom_sums_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
