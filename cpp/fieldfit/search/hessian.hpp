// The Hessian of a criterion, from differences of its gradient along the axes of the information.
// Near a unit root the parameters' own axes would be too alike.
#pragma once

#include <optional>
#include <utility>

#include "fieldfit/search/coordinates.hpp"
#include "fieldfit/solvers/profile.hpp"

namespace fieldfit {

struct InformationAxes {
  Shape moved;                // The places of the parameters that change.
  Tensor<double> directions;  // D, of shape (moved, all parameters), with D Phi D' = I.
  Tensor<double> duals;       // D Phi, which is the inverse of D' on the moved parameters.
  double inflation;           // The most that the others raise one parameter's variance.

  // There is no value if the information `phi` of the moved parameters is singular.
  static std::optional<InformationAxes> of(const Tensor<double>& phi, Shape moved);

  // Row k is the derivative of the gradient along direction k, from its value `here` and one step
  // of this `length`. A step goes backward if forward would leave the region where the `free`
  // parameters are valid. There is no value if it would do so both ways, as at a vertex.
  std::optional<Tensor<double>> differences(const Solver& solver, const Spectrum& spectrum,
                                            Index nobs, const Profile& profile,
                                            const std::vector<Moving>& free, const Reals& here,
                                            double length) const;

  // From such `changes`: the Hessian, with zeros where neither parameter moved, and the largest
  // asymmetry of D H D', which is error.
  std::pair<Tensor<double>, double> hessian(const Tensor<double>& changes) const;
};

}  // namespace fieldfit
