// Threads and interrupts. Work is cut into tasks that do not depend on the
// number of threads, and no task reads another's output, so results are
// bit-identical on any number of threads.
#ifndef EBKERNEL_CORE_BASE_CONTEXT_H
#define EBKERNEL_CORE_BASE_CONTEXT_H

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "base/numeric.h"

namespace ebkernel {

// Rows per task, for work of a few nanoseconds and of a microsecond per row.
constexpr Index kLightBlock = Index{1} << 17;
constexpr Index kHeavyBlock = 1024;

// Threads that OpenMP offers; 1 in a build without it.
int available_threads();

class Context {
 public:
  // `check_interrupt` throws to stop the work. Only the thread that built the
  // context calls it.
  Context(int threads, std::function<void()> check_interrupt);

  Index threads() const { return static_cast<Index>(threads_); }

  // Throws if the user interrupted or another task failed. Any thread may
  // call it.
  void poll();

  // Runs task(0), ..., task(count - 1). A nested call runs in sequence.
  void for_each(Index count, const std::function<void(Index)>& task);

  // Runs task(begin, end) on consecutive blocks that cover [0, count).
  void for_blocks(Index count, Index block,
                  const std::function<void(Index, Index)>& task);

  // std::sort that can be interrupted.
  template <typename Iterator, typename Less>
  void sort(Iterator first, Iterator last, Less less) {
    if (static_cast<Index>(last - first) < 16 * kLightBlock) {
      std::sort(first, last, less);
      return;
    }
    Index comparisons = 0;
    std::sort(first, last, [&](const auto& a, const auto& b) {
      if (++comparisons % (8 * kLightBlock) == 0) poll();
      return less(a, b);
    });
  }

 private:
  using Clock = std::chrono::steady_clock;

  void run_threads(Index count, const std::function<void(Index)>& task);

  int threads_;
  std::function<void()> check_interrupt_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point last_check_ = Clock::now();
  bool in_threads_ = false;
  std::atomic<bool> cancelled_{false};
};

}  // namespace ebkernel

#endif
