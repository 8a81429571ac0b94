#include "fieldfit/support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace fieldfit {
namespace {

#ifdef FIELDFIT_EAGER_THREADS
constexpr double kWorkPerThread = 1;  // So that small tests show ThreadSanitizer every loop.
#else
constexpr double kWorkPerThread = 1e6;
#endif
constexpr std::chrono::milliseconds kPollInterval{100};

std::atomic<int> thread_count{1};
std::atomic<void (*)()> interrupt_check{nullptr};
thread_local bool is_worker = false;
// Set on a thread that parallel_for started: whether its job has failed on some thread.
thread_local const std::atomic<bool>* job_failed = nullptr;

struct Abandoned : std::exception {};

// The tasks of one call, drawn in turn by the caller and its helpers.
class Job {
 public:
  Job(Index count, const std::function<void(Index)>& task) : count_(count), task_(task) {}

  void run(Index threads) {
    std::vector<std::thread> helpers;
    try {
      while (Index(helpers.size()) < threads - 1) helpers.emplace_back([this] { help(); });
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
      // The system has no more threads to give: those already started share the work.
    }
    const bool before = set_worker(true);
    guard([&] {
      drain();
      while (!have_finished(helpers.size())) poll_interrupt();
    });
    set_worker(before);
    for (auto& helper : helpers) helper.join();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <typename Call>
  void guard(Call call) {
    try {
      call();
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }

  void drain() {
    for (Index i = next_++; i < count_ && !failed_; i = next_++) {
      task_(i);
      poll_interrupt();
    }
  }

  void help() {
    is_worker = true;
    job_failed = &failed_;
    guard([this] { drain(); });
    const std::scoped_lock lock(mutex_);
    ++finished_;
    changed_.notify_one();
  }

  // Only the caller can hear an interruption, so it never waits for long.
  bool have_finished(std::size_t helpers) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, kPollInterval, [&] { return finished_ == helpers; });
  }

  Index count_;
  const std::function<void(Index)>& task_;
  std::atomic<Index> next_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t finished_ = 0;
};

}  // namespace

void set_num_threads(int count) { thread_count = std::max(count, 1); }

int num_threads() { return is_worker ? 1 : thread_count.load(); }

bool set_worker(bool worker) {
  const bool before = is_worker;
  is_worker = worker;
  return before;
}

void set_interrupt_check(void (*check)()) { interrupt_check = check; }

void poll_interrupt() {
  if (job_failed != nullptr) {
    if (*job_failed) throw Abandoned();
    return;
  }
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point last = Clock::now();
  const auto check = interrupt_check.load();
  if (check == nullptr || Clock::now() - last < kPollInterval) return;
  last = Clock::now();
  check();
}

void parallel_for(Index count, double work, const std::function<void(Index)>& task) {
  const auto threads =
      static_cast<Index>(std::min({double(num_threads()), double(count), work / kWorkPerThread}));
  if (threads > 1) {
    Job(count, task).run(threads);
    return;
  }
  for (Index i = 0; i < count; ++i) {
    task(i);
    poll_interrupt();
  }
}

void parallel_ranges(Index count, Index step, double work,
                     const std::function<void(Index, Index)>& task) {
  step = std::max<Index>(step, 1);
  parallel_for((count + step - 1) / step, work,
               [&](Index i) { task(i * step, std::min(count, (i + 1) * step)); });
}

}  // namespace fieldfit
