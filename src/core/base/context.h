// Threads and interrupts. Work is cut into tasks that do not depend on the
// number of threads, and no task reads another's output, so results are
// bit-identical on any number of threads. The threads end with their Context,
// so none is alive when R forks.
#pragma once

#include <functional>
#include <memory>

#include "base/numeric.h"

namespace ebkernel {

// Rows per task, for work of a few nanoseconds and of a microsecond per row.
// Either way a task takes about a millisecond.
constexpr Index kLightBlock = Index{1} << 17;
constexpr Index kHeavyBlock = 1024;

// The processors on which this process may run.
int available_threads();

class Context {
 public:
  // `check_interrupt` throws to stop the work. Only the thread that built the
  // context calls it.
  Context(int threads, std::function<void()> check_interrupt);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  Index threads() const { return threads_; }

  // Throws if the user interrupted or another task failed. Any thread may
  // call it.
  void poll();

  // Runs task(0), ..., task(count - 1). A task may call it in turn, and idle
  // threads then help with the inner tasks.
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
  class Team;

  Index threads_;
  std::unique_ptr<Team> team_;
};

}  // namespace ebkernel
