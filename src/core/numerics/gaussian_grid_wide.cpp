// The AVX2 build of gaussian_grid_lanes.h.
#include "numerics/gaussian_grid.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "numerics/gaussian_grid_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
