// The AVX2 build of all the code that is written on Lanes (numerics/lanes.h).
// What that code includes, and is not itself written on Lanes, comes first.
#include "bayes/batch.h"
#include "errors/scale.h"
#include "numerics/gaussian_grid.h"
#include "prior/likelihood.h"
#include "prior/npmle/atom_sums.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "bayes/batch_lanes.h"
#include "numerics/gaussian_grid_lanes.h"
#include "prior/likelihood_lanes.h"
#include "prior/npmle/atom_sums_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
