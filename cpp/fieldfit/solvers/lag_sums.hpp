// The sums along each lag of the outer products of fields. The derivative of a' Sigma b by gamma(h)
// is such a sum, so the gradients of quadratic forms go through here.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// For `fields` of shape (count, lattice...), the centred table of the sums over r and s of
// fields[r, s] fields[r, s + h]. Lags that the lattice does not hold have the sum 0.
Tensor<double> lag_sums(const Tensor<double>& fields, const Shape& max_lag);

// The same for fields[r, s] others[r, s + h], averaged over h and -h.
Tensor<double> lag_sums(const Tensor<double>& fields, const Tensor<double>& others,
                        const Shape& max_lag);

}  // namespace fieldfit
