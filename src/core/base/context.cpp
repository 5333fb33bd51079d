#include "base/context.h"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace ebkernel {
namespace {

using Clock = std::chrono::steady_clock;

// Ctrl-C seems immediate if it is looked for this often.
constexpr std::chrono::milliseconds kInterruptGap{20};
// An idle thread stays awake this long. Waking it takes about 50 microseconds,
// which is as long as the tasks of a small fit.
constexpr std::chrono::microseconds kAwake{300};

struct Cancelled : std::exception {};

}  // namespace

int available_threads() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return CPU_COUNT(&allowed);
  }
#endif
  return static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
}

class Context::Team {
 public:
  explicit Team(std::function<void()> check_interrupt)
      : check_interrupt_(std::move(check_interrupt)) {}

  void poll() {
    if (cancelled_) throw Cancelled();
    if (std::this_thread::get_id() != owner_) return;

    const Clock::time_point now = Clock::now();
    if (now - last_check_ < kInterruptGap) return;
    last_check_ = now;
    check_interrupt_();
  }

  void run(Index count, const std::function<void(Index)>& task, Index threads) {
    std::unique_lock<std::mutex> lock(mutex_);
    Job job{task, count, ++changes_};
    open_.push_back(&job);
    hire(std::min(threads, count + 1) - 1);
    lock.unlock();
    wake_.notify_all();

    // Only the owner sees interrupts, so it watches until the others end.
    for (Index seen = 0; job.ended < count;) {
      const Index now = changes_;
      if (now != seen && run_task(job.number)) continue;
      seen = now;
      attempt([this] { poll(); });
      std::this_thread::yield();
    }

    lock.lock();
    if (failure_) std::rethrow_exception(failure_);
  }

  void dismiss() {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      dismissed_ = true;
      ++changes_;
    }

    wake_.notify_all();
    for (std::thread& helper : helpers_) helper.join();
  }

 private:
  // One call of for_each(). Its tasks are begun in order.
  struct Job {
    const std::function<void(Index)>& task;
    Index count;
    Index number;  // a later job has a higher one
    Index begun = 0;
    std::atomic<Index> ended{0};
  };

  void hire(Index helpers) {
    try {
      while (helpers_.size() < helpers) {
        helpers_.emplace_back([this] { help(); });
      }
    } catch (const std::system_error&) {
      // The system has no more threads to give, so fewer do the same work.
    }
  }

  void help() {
    for (Index seen = changes_; !dismissed_; seen = changes_) {
      if (run_task(0)) continue;
      const Clock::time_point bedtime = Clock::now() + kAwake;
      while (changes_ == seen && Clock::now() < bedtime) {
        std::this_thread::yield();
      }
      std::unique_lock<std::mutex> lock(mutex_);
      wake_.wait(lock, [&] { return changes_ != seen; });
    }
  }

  // Runs a task of the oldest job from this number on; false if none waits.
  bool run_task(Index first_job) {
    std::unique_lock<std::mutex> lock(mutex_);
    const auto found =
        std::find_if(open_.begin(), open_.end(),
                     [&](const Job* job) { return job->number >= first_job; });
    if (found == open_.end()) return false;

    Job& job = **found;
    const Index task = job.begun++;
    if (job.begun == job.count) open_.erase(found);
    lock.unlock();
    attempt([&] {
      poll();
      job.task(task);
    });

    ++job.ended;
    return true;
  }

  // A failure cancels all the work. The owner's is the one that is reported,
  // since it may be R's own interrupt.
  template <typename Step>
  void attempt(Step step) {
    if (cancelled_) return;

    try {
      step();
    } catch (const Cancelled&) {
      // The thread that cancelled the work has stored the reason.
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!failure_ || std::this_thread::get_id() == owner_) {
        failure_ = std::current_exception();
      }
      cancelled_ = true;
    }
  }

  std::function<void()> check_interrupt_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point last_check_ = Clock::now();
  std::mutex mutex_;  // guards the jobs, the helpers and the failure
  std::condition_variable wake_;
  std::vector<Job*> open_;
  std::vector<std::thread> helpers_;
  std::exception_ptr failure_;
  std::atomic<Index> changes_{0};  // rises with each job, and at the end
  std::atomic<bool> cancelled_{false}, dismissed_{false};
};

Context::Context(int threads, std::function<void()> check_interrupt)
    : threads_(static_cast<Index>(std::max(threads, 1))),
      team_(std::make_unique<Team>(std::move(check_interrupt))) {}

Context::~Context() { team_->dismiss(); }

void Context::poll() { team_->poll(); }

void Context::for_each(Index count, const std::function<void(Index)>& task) {
  if (threads_ > 1 && count > 1) {
    team_->run(count, task, threads_);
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

}  // namespace ebkernel
