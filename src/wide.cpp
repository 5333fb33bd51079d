// The AVX2 build of all the code that is written on Lanes (numerics/lanes.h).
// What that code includes, and is not itself written on Lanes, comes first.
#include "bayes/batch.h"
#include "joint/conditional.h"
#include "joint/sums.h"
#include "kernel/sweep/sweep.h"
#include "likelihood/link_family.h"
#include "likelihood/point_blocks.h"
#include "measurement/scale.h"
#include "prior/npmle/atom_sums.h"
#include "prior/objective.h"

#ifdef EBKERNEL_HAS_WIDE
// clang-format off
#include <immintrin.h>

#define EBKERNEL_WIDTH 4
#define EBKERNEL_LANES wide

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), \
                             apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif
#include "bayes/batch_lanes.h"
#include "joint/conditional_lanes.h"
#include "joint/sums_lanes.h"
#include "kernel/sweep/sweep_lanes.h"
#include "prior/objective_lanes.h"
#include "prior/npmle/atom_sums_lanes.h"
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
// clang-format on
#endif
