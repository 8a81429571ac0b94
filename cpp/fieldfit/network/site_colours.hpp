// A colouring that keeps sites of one colour far apart, so that they can share a probe vector.
#pragma once

#include "fieldfit/network/network.hpp"

namespace fieldfit {

// Gives each site in turn the colour in [0, count) that a breadth-first search from it meets last,
// or not at all. The search follows the sparse matrices only.
void colour_sites(const Network& network, Index count, Index* colours);

}  // namespace fieldfit
