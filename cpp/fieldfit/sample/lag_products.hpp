// Sums of products of fields with shifted fields.
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// The lags that are summed: 0 to max_lag on the first axis, and -max_lag to max_lag on the others.
Shape half_lags(const Shape& max_lag);

// `fields` holds `columns` arrays of shape `shape`. For each of the half lags h,
//   out[a, b, h] = sum of fields[a, s] fields[b, s + h], over the s for which both exist.
// Few lags are summed directly and many by FFTs. In between, it is cheapest to transform all axes
// but the first, and to sum directly along that.
void lag_products(const double* fields, Index columns, const Shape& shape, const Shape& max_lag,
                  double* out);

}  // namespace fieldfit
