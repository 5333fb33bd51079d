// The AVX2 build of batch_lanes.h.
#include "bayes/batch.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include "numerics/wide_begin.h"
#include "bayes/batch_lanes.h"
#include "numerics/wide_end.h"
// clang-format on
#endif
