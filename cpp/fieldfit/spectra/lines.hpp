// Sets of frequencies, as parallel lines with the same nodes along each.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// Node m of line l is points[l], which is 0 on `axis`, with along[m] put there. Values at the nodes
// have shape (count, size).
struct Lines {
  Tensor<double> points;  // (count, ndim)
  Index axis = 0;
  Reals along;
  Index period = 0;  // If not 0, along[m] is 2 pi m / period, less a turn from pi on.

  Index count() const { return points.shape(0); }
  Index size() const { return Index(along.size()); }
  Shape shape() const { return {count(), size()}; }

  // The same nodes, on some of the lines.
  Lines only(const Shape& rows) const;
};

// The first `count` Fourier frequencies of an axis with `period` sites, each in [-pi, pi).
Reals fourier_frequencies(Index period, Index count);

// The product of a list of frequencies for each axis, as rows of shape (count, ndim). The axes vary
// in the given `order`, the last fastest. Those that it leaves out have frequency 0.
Tensor<double> grid_points(const std::vector<Reals>& frequencies, const Shape& order);

// The Fourier frequencies of a lattice, in C order. A half mesh keeps 0, ..., pi on the last axis,
// as numpy.fft.rfftn does.
Lines mesh_lines(const Shape& mesh, bool half);

// How many nodes of a whole mesh are stood for by the nodes of its half, in C order: 1 or 2.
Reals multiplicities(const Shape& mesh);

}  // namespace fieldfit
