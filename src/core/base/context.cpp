#include "base/context.h"

#include <exception>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace ebkernel {
namespace {

struct Cancelled : std::exception {};

}  // namespace

int available_threads() {
#ifdef _OPENMP
  return std::min(omp_get_max_threads(), omp_get_thread_limit());
#else
  return 1;
#endif
}

Context::Context(int threads, std::function<void()> check_interrupt)
    : threads_(std::max(threads, 1)),
      check_interrupt_(std::move(check_interrupt)) {}

void Context::poll() {
  if (cancelled_) throw Cancelled();
  if (std::this_thread::get_id() != owner_) return;
  const Clock::time_point now = Clock::now();
  if (now - last_check_ < std::chrono::milliseconds(20)) return;
  last_check_ = now;
  check_interrupt_();
}

void Context::for_each(Index count, const std::function<void(Index)>& task) {
  // One thread never enters OpenMP, whose pool does not survive a fork.
  if (threads_ > 1 && count > 1 && !in_threads_) {
    run_threads(count, task);
    return;
  }
  for (Index i = 0; i < count; ++i) {
    poll();
    task(i);
  }
}

void Context::for_blocks(Index count, Index block,
                         const std::function<void(Index, Index)>& task) {
  for_each((count + block - 1) / block,
           [&](Index i) { task(i * block, std::min(count, (i + 1) * block)); });
}

void Context::run_threads(Index count, const std::function<void(Index)>& task) {
  std::atomic<Index> next{0};
  std::atomic<Index> done{0};
  std::exception_ptr failure;
  std::exception_ptr owner_failure;
  in_threads_ = true;
#ifdef _OPENMP
#pragma omp parallel num_threads(static_cast <int>(std::min(threads(), count)))
#endif
  {
    const bool owner = std::this_thread::get_id() == owner_;
    try {
      for (Index i = next++; i < count; i = next++) {
        poll();
        task(i);
        ++done;
      }
      // Only the owner sees interrupts, so it watches until the others end.
      while (owner && done < count) {
        poll();
        std::this_thread::yield();
      }
    } catch (const Cancelled&) {
      // The thread that cancelled the work holds the reason.
    } catch (...) {
      const bool first = !cancelled_.exchange(true);
      if (owner) {
        owner_failure = std::current_exception();
      } else if (first) {
        failure = std::current_exception();
      }
    }
  }
  in_threads_ = false;
  if (owner_failure) std::rethrow_exception(owner_failure);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ebkernel
