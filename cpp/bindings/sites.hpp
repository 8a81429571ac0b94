// Checks on lists of sites.
#pragma once

#include "bindings/common.hpp"

namespace fieldfit::bindings {

inline constexpr Index kLongestSide = Index{1} << 40;  // So that no sum of coordinates overflows.

inline bool all_within(const Index* begin, const Index* end, Index low, Index high) {
  return std::all_of(begin, end, [&](Index value) { return low <= value && value < high; });
}

inline void require_sites(const Tensor<Index>& sites, Index ndim) {
  require(sites.ndim() == 2 && sites.size() > 0 && sites.shape(1) == ndim && ndim <= 4 &&
              all_within(sites.begin(), sites.end(), 0, kLongestSide),
          "give some sites, with a coordinate for each of 1 to 4 axes");
}

}  // namespace fieldfit::bindings
