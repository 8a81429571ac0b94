// What one look at a box of a field tells: its range, its gaps, two moments and a checksum.
#pragma once

#include <cstdint>
#include <limits>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

struct Scan {
  // Gaps are left out of the range and of the sums.
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
  Index gaps = 0;
  double origin = 0;            // The first value that is not a gap.
  double sum = 0, squares = 0;  // Of the values less the origin.
  // A sum, modulo 2^64, of a hash of each value with its place in the lattice. The checksums of
  // boxes thus add up to the same number however the lattice is cut.
  std::uint64_t checksum = 0;
};

// `values` fills a box of shape `box` whose first cell is at `corner` in a lattice.
Scan scan(const double* values, const Shape& box, const Shape& corner, const Shape& lattice);

}  // namespace fieldfit
