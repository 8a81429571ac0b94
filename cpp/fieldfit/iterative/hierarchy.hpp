// Nested grids over a lattice, from its sites up to coarse cells, and where to look for neighbours
// on each. It depends on the model's covariances but not on the gaps, so tiles can share it.
#pragma once

#include "fieldfit/iterative/grid.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

using Stencil = std::vector<Coordinates>;  // Offsets between cells, the most useful first.

struct Level {
  Coordinates shifts;  // A cell is 2^shift sites long on each axis.
  int doubled;         // A bit for each axis on which the next level's cells are twice as long.

  // A cell's parity has a bit for each of those axes on which the cell is odd. The cells of a level
  // are visited one parity at a time, in these turns: those furthest from the even cells first.
  std::array<int, 1 << kAxes> turns;
  std::vector<Stencil> stencils;  // For each parity.

  int parity(const Coordinates& cell) const {
    int bits = 0;
    for (int axis = 0; axis < kAxes; ++axis) bits |= (cell[axis] & 1) << axis;
    return bits & doubled;
  }

  Coordinates lag_of(Coordinates offset) const {
    for (int axis = 0; axis < kAxes; ++axis) offset[axis] *= 1 << shifts[axis];
    return offset;
  }

  Coordinates cell_of(Coordinates site) const {
    for (int axis = 0; axis < kAxes; ++axis) site[axis] >>= shifts[axis];
    return site;
  }
};

class Hierarchy {
 public:
  // Each level doubles the cells on the axes where they are shortest in units of the correlation
  // length, until one would hold more than `largest_cell` sites. So 1 gives the lattice alone.
  Hierarchy(const Spectrum& spectrum, const Shape& lattice, Index neighbours, double largest_cell);

  Index ndim() const { return ndim_; }
  Index neighbours() const { return neighbours_; }
  const std::vector<Level>& levels() const { return levels_; }  // The finest first.

  double squared_distance(const Coordinates& lag) const;

  // The sides of a coarsest cell, and a multiple of them that no site's neighbours lie beyond.
  Shape coarsest_cell() const;
  Shape halo() const;

 private:
  void nest(const Coordinates& sides, double largest_cell);
  void choose_stencils(const Spectrum& spectrum, const Shape& lattice);
  Stencil nearest_cells(const Level& level, const Coordinates& sides, Index count) const;

  Index ndim_, neighbours_;
  std::array<double, kAxes> spacing_;  // The distance between adjacent sites on each axis.
  std::vector<Level> levels_;
};

}  // namespace fieldfit
