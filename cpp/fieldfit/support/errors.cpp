#include "fieldfit/support/errors.hpp"

#include <atomic>
#include <iomanip>
#include <sstream>

namespace fieldfit {
namespace {

constexpr double kGibibyte = 1 << 30;
std::atomic<double> limit{8 * kGibibyte};

}  // namespace

void set_memory_limit(double bytes) { limit = bytes; }

double memory_limit() { return limit; }

void check_memory(double bytes, const char* job, const char* remedy) {
  if (bytes <= memory_limit()) return;
  std::ostringstream message;
  message << std::fixed << std::setprecision(1) << job << " needs about " << bytes / kGibibyte
          << " GiB of memory, and the limit here is " << memory_limit() / kGibibyte << " GiB. "
          << remedy;
  throw LimitError(message.str());
}

}  // namespace fieldfit
