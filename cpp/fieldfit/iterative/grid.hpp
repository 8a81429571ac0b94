// Coordinates on a lattice of up to four axes. Axes that it lacks come first, and have length 1.
#pragma once

#include <array>
#include <cstdint>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

inline constexpr int kAxes = 4;

using Site = std::int32_t;  // A place in C order, or the difference of two.
using Coordinates = std::array<Site, kAxes>;

// One value for each axis of a lattice, after `fill` for those that it lacks.
inline Coordinates padded(const Shape& values, Site fill) {
  Coordinates out{fill, fill, fill, fill};
  std::copy(values.begin(), values.end(), out.end() - values.size());
  return out;
}

inline Shape unpadded(const Coordinates& values, Index ndim) {
  return {values.end() - ndim, values.end()};
}

inline Coordinates difference(Coordinates a, const Coordinates& b) {
  for (int axis = 0; axis < kAxes; ++axis) a[axis] -= b[axis];
  return a;
}

struct Grid {
  Coordinates sides;

  Index size() const { return Index{sides[0]} * sides[1] * sides[2] * sides[3]; }

  // It is linear, so it serves for differences too.
  Index place(const Coordinates& at) const {
    return ((Index{at[0]} * sides[1] + at[1]) * sides[2] + at[2]) * sides[3] + at[3];
  }

  Coordinates at(Index place) const {
    Coordinates out{};
    for (int axis = kAxes - 1; axis >= 0; place /= sides[axis--]) {
      out[axis] = Site(place % sides[axis]);
    }
    return out;
  }

  // Moves on to the next place in C order.
  void advance(Coordinates& at) const {
    for (int axis = kAxes - 1; axis >= 0 && ++at[axis] == sides[axis]; --axis) at[axis] = 0;
  }

  bool contains(const Coordinates& at, const Coordinates& offset) const {
    bool inside = true;
    for (int axis = 0; axis < kAxes; ++axis) {
      inside &= std::uint32_t(at[axis] + offset[axis]) < std::uint32_t(sides[axis]);
    }
    return inside;
  }
};

}  // namespace fieldfit
