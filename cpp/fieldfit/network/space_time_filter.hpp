// The recursive filter behind residuals, simulation, forecasts and impulse responses.
#pragma once

#include "fieldfit/network/network.hpp"

namespace fieldfit {

// Coefficients by time lag and spatial order: lags x network.orders(), C-ordered.
struct LagPolynomial {
  const double* coefficients;
  Index lags;
};

// out(t) = sum over l of W_l [ sum_i forward[i, l] in(t - i) + sum_j feedback[j - 1, l] out(t - j)
// ] for start <= t < steps. `in` is in_steps x batch x sites and `out` is steps x batch x sites.
// Values outside those ranges count as 0; the steps of `out` before `start` are its given past.
void space_time_filter(const Network& network, LagPolynomial forward, LagPolynomial feedback,
                       const double* in, Index in_steps, double* out, Index steps, Index batch,
                       Index start);

}  // namespace fieldfit
