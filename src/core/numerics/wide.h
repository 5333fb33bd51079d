// Whether code on Lanes is also built for AVX2, and may run so here. Windows is
// left out because its GCC does not align the stack for those registers.
#pragma once

#include <cstdlib>

#if defined(__x86_64__) && !defined(_WIN32) && !defined(EBKERNEL_NO_AVX2)
#define EBKERNEL_HAS_WIDE

namespace ebkernel {

// The variable EBKERNEL_NO_AVX2 turns the wide build off, so that one machine
// can test both.
inline bool runs_wide() {
  static const bool wide = __builtin_cpu_supports("avx2") &&
                           __builtin_cpu_supports("fma") &&
                           !std::getenv("EBKERNEL_NO_AVX2");
  return wide;
}

}  // namespace ebkernel

// The wide build of a function if the processor can run it, else the narrow.
#define EBKERNEL_FASTEST(name) (runs_wide() ? wide::name : narrow::name)
#else
#define EBKERNEL_FASTEST(name) narrow::name
#endif

// For a struct of Lanes that a container holds. The standard library is not
// built for AVX2, so it would not otherwise align one for those registers.
#define EBKERNEL_ALIGNED alignas(32)

// Declares both builds of a function.
#define EBKERNEL_BOTH_WIDTHS(declaration) \
  inline namespace narrow {               \
  declaration;                            \
  }                                       \
  inline namespace wide {                 \
  declaration;                            \
  }
