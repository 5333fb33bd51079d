// First touching a long vector's pages costs more than filling it. Where Linux
// offers huge pages on request, asking for them removes most of that cost.
#pragma once

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <memory>
#include <vector>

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

template <typename T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <typename U>
  explicit PageAllocator(const PageAllocator<U>& /*other*/) {}

  T* allocate(Index count) {
    T* data = std::allocator<T>().allocate(count);
    prefer_large_pages(data, count * sizeof(T));
    return data;
  }
  void deallocate(T* data, Index count) {
    std::allocator<T>().deallocate(data, count);
  }
  bool operator==(const PageAllocator& /*other*/) const { return true; }
  bool operator!=(const PageAllocator& /*other*/) const { return false; }
};

// For vectors that may grow long.
template <typename T>
using LongVector = std::vector<T, PageAllocator<T>>;

}  // namespace ebkernel
