// The Hessian of a criterion, from differences of its gradient along the axes of the information.
// Near a unit root the parameters' own axes would be too alike.
#pragma once

#include <optional>
#include <utility>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

struct InformationAxes {
  Shape moved;                // The places of the parameters that change.
  Tensor<double> directions;  // D, of shape (moved, all parameters), with D Phi D' = I.
  Tensor<double> duals;       // D Phi, which is the inverse of D' on the moved parameters.
  double inflation;           // The most that the others raise one parameter's variance.

  // There is no value if the information `phi` of the moved parameters is singular.
  static std::optional<InformationAxes> of(const Tensor<double>& phi, Shape moved);

  // Row k of `changes` is the derivative of the gradient along direction k. Returns the Hessian,
  // with zeros where neither parameter moved, and the largest asymmetry of D H D', which is error.
  std::pair<Tensor<double>, double> hessian(const Tensor<double>& changes) const;
};

}  // namespace fieldfit
