// A search's estimate of the Hessian: the information at first, corrected by each step.
#pragma once

#include <optional>
#include <utility>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// A positive definite Hessian, and a root of its inverse: root' hessian root = I.
struct Curvature {
  Tensor<double> hessian, root;

  // From an expected Hessian, which may be singular. A direction without information gets that of
  // about one site.
  static Curvature near(Tensor<double> expected, double sites);

  // The Newton step, and the Newton decrement, which is what that step would gain.
  std::pair<Reals, double> newton(const Reals& gradient) const;

  // The damped BFGS update, for the change of the gradient over a step, if it can be made.
  std::optional<Curvature> updated(const Reals& step, Reals change) const;
};

}  // namespace fieldfit
