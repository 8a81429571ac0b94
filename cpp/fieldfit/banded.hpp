// A positive definite band matrix A = L L': its determinant, solutions, and part of its inverse.
#pragma once

#include "fieldfit/types.hpp"

namespace fieldfit {

// `band[j * (width + 1) + d]` is A[j + d, j], for j + d < n; it is overwritten. A dense matrix is a
// band of width n - 1.
class BandMatrix {
 public:
  BandMatrix(double* band, Index n, Index width) : band_(band), n_(n), width_(width) {}

  // Replaces A by L and returns log|A|. Throws NotPositiveDefinite.
  double factor();

  // After factor: x <- L^-1 x, and x <- L'^-1 x.
  void forward(double* x) const;
  void backward(double* x) const;

  // After factor: replaces L by the entries of A^-1 that lie within the band.
  void invert();

 private:
  auto below(Index j) const;
  auto block_after(Index j) const;
  double& diagonal(Index j) const { return band_[j * (width_ + 1)]; }

  double* band_;
  Index n_, width_;
};

}  // namespace fieldfit
