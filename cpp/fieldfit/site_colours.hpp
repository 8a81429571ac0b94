// A colouring that keeps sites of one colour far apart, so that they can share a probe vector.
#pragma once

#include "fieldfit/network.hpp"

namespace fieldfit {

// Gives each site in turn a colour in [0, count) that none of its count - 1 nearest sites has.
// Nearness is by breadth-first search through the sparse matrices.
void colour_sites(const Network& network, Index count, Index* colours);

}  // namespace fieldfit
