// The error that reaches users as fieldfit.LimitError, and the limit on memory.
#pragma once

#include <stdexcept>
#include <string>

namespace fieldfit {

// The job is out of reach. The message is shown as it is, so it names the cause and a remedy.
struct LimitError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The bytes that one job may ask for.
void set_memory_limit(double bytes);
double memory_limit();

// Throws a LimitError if `job` needs more than that. Call it before the memory is taken.
void check_memory(double bytes, const char* job, const char* remedy);

}  // namespace fieldfit
