// Unbounded coordinates for the parameters that a search may move.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// A parameter that moves, and the values that it may take. A search may end on a closed limit.
struct Moving {
  Index place;  // Among the spectrum's parameters.
  double low, high;
  bool closed;

  // Whether its coordinate is the logarithm of a distance to a limit, at least near that limit.
  bool is_logarithm() const;

  bool contains(double value) const {
    return closed ? low <= value && value <= high : low < value && value < high;
  }
};

// All the parameters, and the first and second derivatives of those that move by their coordinates.
struct Mapped {
  Reals parameters, slopes, bends;
};

// An open limit is infinitely far away: theta = low + exp x, or a tanh between two. A closed one is
// a turning point, theta = low + x^2 or a sine between two, so that a search can converge onto it.
Reals to_coordinates(const std::vector<Moving>& moving, const Reals& parameters);

// The reverse. The parameters that do not move keep the values that are passed in.
Mapped from_coordinates(const std::vector<Moving>& moving, Reals parameters, const Reals& x);

}  // namespace fieldfit
