// The lagged products from which every space-time moment is summed.
#pragma once

#include "fieldfit/network/network.hpp"

namespace fieldfit {

// The series x(t) = data[t] - design[t] * coefficients, which is never formed as a whole.
struct CentredSeries {
  const double* data;  // steps x sites, with the two strides below, in elements
  Index steps;
  Index step_stride;
  Index site_stride;
  const double* design;        // steps x regressors
  const double* coefficients;  // regressors x sites
  Index regressors;
};

// products[t, s, l, k] = (W_l x(t - s))' (W_k x(t)) for s <= max_lag, and 0 where s > t.
void lagged_products(const Network& network, const CentredSeries& series, Index max_lag,
                     double* products);

}  // namespace fieldfit
