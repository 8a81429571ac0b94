#include "fieldfit/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <system_error>
#include <thread>

namespace fieldfit {
namespace {

constexpr double kWorkPerThread = 1e6;
constexpr std::chrono::milliseconds kPollInterval{100};

std::atomic<int> thread_count{1};
std::atomic<void (*)()> interrupt_check{nullptr};
thread_local bool is_worker = false;
thread_local bool is_spawned = false;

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
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point last = Clock::now();
  const auto check = interrupt_check.load();
  if (is_spawned || check == nullptr || Clock::now() - last < kPollInterval) return;
  last = Clock::now();
  check();
}

void parallel_for(Index count, double work, const std::function<void(Index)>& task) {
  const auto threads =
      static_cast<Index>(std::min({double(num_threads()), double(count), work / kWorkPerThread}));
  if (threads <= 1) {
    for (Index i = 0; i < count; ++i) {
      task(i);
      poll_interrupt();
    }
    return;
  }

  std::atomic<Index> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto drain = [&] {
    const bool before = set_worker(true);
    try {
      for (Index i = next++; i < count && !failed; i = next++) {
        task(i);
        poll_interrupt();
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    set_worker(before);
  };

  std::vector<std::thread> helpers;
  helpers.reserve(threads - 1);
  try {
    while (Index(helpers.size()) < threads - 1) {
      helpers.emplace_back([&] {
        is_spawned = true;
        drain();
      });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give: those already started share the work.
  }
  drain();
  for (auto& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

void parallel_ranges(Index count, Index step, double work,
                     const std::function<void(Index, Index)>& task) {
  step = std::max<Index>(step, 1);
  parallel_for((count + step - 1) / step, work,
               [&](Index i) { task(i * step, std::min(count, (i + 1) * step)); });
}

}  // namespace fieldfit
