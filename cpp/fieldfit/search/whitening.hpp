// The change of variables that turns a Hessian into the identity.
#pragma once

#include <optional>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// The upper triangular W with W W' = (H + shift D)^-1, where D is the absolute diagonal of H with 1
// in place of 0. There is none unless that matrix is positive definite. So a positive shift damps a
// Newton step, and a negative one tests the least eigenvalue of H scaled to a unit diagonal.
std::optional<Tensor<double>> whitening(Tensor<double> hessian, double shift);

}  // namespace fieldfit
