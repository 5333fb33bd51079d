// First touching a long vector's pages costs more than filling it. Where Linux
// offers huge pages on request, asking for them removes most of that cost.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "base/numeric.h"

namespace ebkernel {

// A hint only: refusal changes nothing but the speed.
inline void prefer_large_pages([[maybe_unused]] void* data,
                               [[maybe_unused]] Index bytes) {
#ifdef MADV_HUGEPAGE
  constexpr Index kPage = Index{1} << 21;
  if (bytes < 2 * kPage) return;

  const Index skip = kPage - reinterpret_cast<std::uintptr_t>(data) % kPage;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / kPage * kPage,
          MADV_HUGEPAGE);
#endif
}

}  // namespace ebkernel
