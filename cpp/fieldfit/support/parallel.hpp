// Threads and interruption. Callers split work into tasks without regard to the number of
// threads, so a result is the same for any number.
#pragma once

#include <functional>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

void set_num_threads(int count);

// The threads that the calling thread may use: 1 once it is itself a worker.
int num_threads();

// Marks the calling thread as one of several workers, or no longer so. Returns the old mark.
bool set_worker(bool worker);

// `check` throws if the user has asked to stop. Long loops call it through poll_interrupt, which
// is cheap because it passes the call on only a few times a second.
void set_interrupt_check(void (*check)());
void poll_interrupt();

// Runs task(0), ..., task(count - 1) in any order and rethrows the first exception. `work` is the
// rough total of multiply-adds: a small job is not worth starting threads for. No thread outlives
// the call, so a process may fork at any time.
void parallel_for(Index count, double work, const std::function<void(Index)>& task);

// Runs task(begin, end) over consecutive ranges of [0, count), each of `step` items but the last.
void parallel_ranges(Index count, Index step, double work,
                     const std::function<void(Index, Index)>& task);

}  // namespace fieldfit
