// Sums of products of fields with shifted fields, over one tile of a lattice.
#pragma once

#include "fieldfit/types.hpp"

namespace fieldfit {

// `window` holds `columns` arrays of shape `shape`: a tile with a halo, `before` cells ahead of it
// and lags - 1 - before behind. For each offset k within `lags`,
//   out[a, b, k] = sum over s in the tile of window[a, s] window[b, s + k - before].
// Few lags are summed directly, and many by FFTs of pieces that fit the cache.
void lag_products(const double* window, Index columns, const Shape& shape, const Shape& before,
                  const Shape& lags, double* out);

}  // namespace fieldfit
