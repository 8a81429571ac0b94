// Seeded random signs that can be had in any order, and so by any number of threads.
#pragma once

#include <cstdint>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// 64 independent random bits for a site, in one of many streams. The mixing is that of SplitMix64
// (Steele, Lea & Flood 2014).
inline std::uint64_t random_bits(Index site, Index stream) {
  std::uint64_t bits =
      (std::uint64_t(site) + (std::uint64_t(stream) << 32U) + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return bits ^ (bits >> 31U);
}

// +1 or -1, at a site of one of many probes.
inline double random_sign(Index site, Index probe) {
  return 1 - 2 * double(random_bits(site, probe / 64) >> std::uint64_t(probe % 64) & 1U);
}

}  // namespace fieldfit
