// Sums of products of fields with shifted fields.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// The lags that are summed: 0 to max_lag on the first axis, and -max_lag to max_lag on the others.
Shape half_lags(const Shape& max_lag);

// `fields` holds `columns` arrays of shape `shape`. For each of the half lags h,
//   out[a, b, h] = sum of fields[a, s] fields[b, s + h], over the s for which both exist.
// Few lags are summed directly and many by FFTs. In between, it is cheapest to transform all axes
// but the first, and to sum directly along that.
void lag_products(const double* fields, Index columns, const Shape& shape, const Shape& max_lag,
                  double* out);

// The same for `fields` of shape (columns, lattice...) at all the lags up to `max_lag`, with lag 0
// in the middle. They may reach beyond the lattice.
Tensor<double> centred_lag_products(const Tensor<double>& fields, const Shape& max_lag);

}  // namespace fieldfit
