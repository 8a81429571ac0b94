// A positive definite band matrix A = L L' over sites, whose entries depend only on their lag.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// Sites in order, each linked to the `width` that follow it. The lag from site j to a later site i
// has cell places[i] - places[j] of a table. With a `parity` of 1 or -1, the sites are the first
// half of a symmetric set, and A acts on its even or odd fields: an entry then also has `parity`
// times the cell of the lag to the mirror image of site i, whose place is last - places[i].
struct Band {
  const Index* places;
  Index sites, width, last;
  int parity;
  // If it is not empty, only these distances between two sites can have an entry other than 0.
  Shape distances = {};
  // A matrix that is the same with its sites reversed is eliminated alike from both ends, so one
  // end is enough. So many more sites then follow the others: the mirror images of the first ones.
  // The sites between the two ends must number `width` or `width` + 1.
  Index mirrored = 0;
};

// To each cell of `table`, adds `sign` times the sum of x[i] x[j] over the linked pairs (i, j) of
// that lag, in both orders: the derivative of x'Ax by the cell.
void add_band_products(const Band& band, double sign, const double* x, double* table);

class BandMatrix {
 public:
  BandMatrix(Band band, const double* table);

  // Replaces A by L, with the reciprocals of its diagonal, and returns log|A|. Throws a LimitError
  // if A is not positive definite.
  double factor();

  // After factor: x <- L^-1 x, and x <- L'^-1 x.
  void forward(double* x);
  void backward(double* x);

  // After factor, and last: adds to `table` the derivative of log|A| by each of its cells.
  void add_log_det_gradient(double* table);

 private:
  double& at(Index row, Index column);
  auto below(Index j);
  double copies(Index j) const { return j < band_.mirrored ? 2 : 1; }
  void subtract_other_end();
  auto block_times(Index row, Index column, Index rows, Index columns, const double* x, Index step);

  Band band_;
  Index stride_;  // From an entry to the next in its row.
  Reals entries_, image_;
  Reals other_end_;  // Of a field, from its last site to the middle.
};

}  // namespace fieldfit
