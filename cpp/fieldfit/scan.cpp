#include "fieldfit/scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

namespace fieldfit {

Scan scan(const double* values, Index count) {
  constexpr Index kLanes =
      4;  // Independent running results, so that the loop is not latency-bound.
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  std::array<double, kLanes> low, high;
  low.fill(kInfinity);
  high.fill(-kInfinity);
  Index gaps = 0;
  std::uint64_t sum = 0, sum_of_sums = 0;  // Fletcher's checksum.
  const auto take = [&](double value, Index lane) {
    low[lane] = value < low[lane] ? value : low[lane];  // False for NaN.
    high[lane] = value > high[lane] ? value : high[lane];
    gaps += std::isnan(value) ? 1 : 0;
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    sum += bits ^ (bits >> 32);  // Folded, or pairs of sign bits would overflow and cancel.
    sum_of_sums += sum;
  };
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    for (Index lane = 0; lane < kLanes; ++lane) take(values[i + lane], lane);
  }
  for (; i < count; ++i) take(values[i], 0);
  return {*std::min_element(low.begin(), low.end()), *std::max_element(high.begin(), high.end()),
          gaps, sum_of_sums * 0x9e3779b97f4a7c15 + sum};
}

}  // namespace fieldfit
