// What follows, up to wide_end.h, is compiled for AVX2. Every header that is
// not written on Lanes must be included before this one.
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
