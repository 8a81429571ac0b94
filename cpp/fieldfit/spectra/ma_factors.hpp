// From cepstral coefficients to moving-average weights: McElroy & Holan (2014), (2.9)-(2.12).
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// The coefficients psi, of shape `shape`, of exp(sum theta[j, k] z1^j z2^k), where theta has shape
// `order` and its row j = 0 is not used. Differentiating by z1 gives the recursion
//   u psi[u, v] = sum_{j >= 1, k >= 0} j theta[j, k] psi[u - j, v - k].
// A single column gives the factor of one axis.
void exponential_series(const double* theta, const Shape& order, double* psi, const Shape& shape);

}  // namespace fieldfit
