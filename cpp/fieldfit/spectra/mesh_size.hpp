// Whether a periodic mesh is fine enough for the Fourier coefficients taken on it.
//
// On a mesh of M points the coefficient at lag h is in error by the one at M - h. So the decay of
// the coefficients up to M / 2, extrapolated, tells what size the lags that are wanted call for.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// What is asked of the mesh on one axis.
struct AxisGoal {
  Index span;     // The longest distance between the model's lags.
  Index max_lag;  // The longest lag that is wanted.
  Index longest;  // The mesh may stop growing here.
  double accuracy;
  bool relative;  // To the coefficient at lag 0, rather than to 1.

  // The fewest points on which the decay can be judged.
  Index least_size() const;
};

// The least of the lengths 2^k and 3 * 2^k that is at least n. Lines that need similar lengths thus
// share one.
Index rounded_length(Index n);

// The size, larger or smaller, that each line calls for. `values` has shape (count, size), and
// `transforms` holds their coefficients at the lags up to size / 2.
Shape line_sizes(const Tensor<double>& values, const Tensor<Complex>& transforms,
                 const AxisGoal& goal);

// The same for each mesh axis of a table (batch, mesh..., lags).
template <typename T>
Shape mesh_sizes(const Tensor<T>& table, const std::vector<AxisGoal>& goals);

}  // namespace fieldfit
