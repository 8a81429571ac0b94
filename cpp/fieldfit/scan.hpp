// What one look at the values of a field tells: their range, their gaps and a checksum.
#pragma once

#include <cstdint>

#include "fieldfit/types.hpp"

namespace fieldfit {

struct Scan {
  double low, high;  // Without the gaps; infinity and minus infinity if there is nothing else.
  Index gaps;
  std::uint64_t checksum;  // Changes with the values and with their order.
};

Scan scan(const double* values, Index count);

}  // namespace fieldfit
