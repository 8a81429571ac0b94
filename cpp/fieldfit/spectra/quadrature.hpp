// Whether a periodic mesh is fine enough for the Fourier coefficients taken on it.
//
// On a mesh of M points the coefficient at lag h is in error by the one at M - h. So the decay of
// the coefficients up to M / 2, extrapolated, tells what size the lags that are wanted call for.
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

struct AxisGoal {
  Index span;     // The longest distance between the model's lags; at most a sixth of the mesh.
  Index max_lag;  // The longest lag that is wanted.
  Index longest;  // The mesh may stop growing here.
};

struct Accuracy {
  double level;
  bool relative;  // To the coefficient at lag 0, rather than to 1.
};

// Transforms each row of `values`, (count, size). Writes its coefficients at lags 0, ..., kept - 1,
// and how many times its mesh should be doubled.
void line_coefficients(const double* values, Index count, Index size, const AxisGoal& goal,
                       const Accuracy& accuracy, Index kept, Complex* coefficients,
                       Index* doublings);

// The size that each mesh axis of a table (batch, mesh..., lags) calls for, larger or smaller.
template <typename T>
Shape mesh_sizes(const T* table, const Shape& shape, const std::vector<AxisGoal>& goals,
                 const Accuracy& accuracy);

}  // namespace fieldfit
