// A symmetric positive definite matrix that is 0 beyond the neighbours of its diagonal blocks.
#pragma once

#include <optional>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// Block b spans the rows from cuts[b] up to cuts[b + 1]. Each step works in place: fill in the
// blocks, then factor, then solve, then invert.
struct BlockTridiagonal {
  explicit BlockTridiagonal(Shape block_cuts);

  Index blocks() const { return Index(diagonal.size()); }

  // Replaces A with its Cholesky factor, reading the lower triangle. Returns log |A|, or nothing if
  // A is not positive definite.
  std::optional<double> factor();

  // x = A^-1 x, for x of shape (rows, columns).
  void solve(Tensor<double>& x) const;

  // Replaces the factor with the same blocks of A^-1, by Takahashi's backward recursion.
  void invert();

  // Adds x x' to the lower triangle, within the blocks.
  void add_outer_product(const Tensor<double>& x);

  Shape cuts;
  std::vector<Tensor<double>> diagonal;  // A[b, b]
  std::vector<Tensor<double>> below;     // A[b + 1, b]
};

}  // namespace fieldfit
