#include "fieldfit/search/whitening.hpp"

#include <cmath>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {

std::optional<Tensor<double>> whitening(Tensor<double> hessian, double shift) {
  const Index count = hessian.shape(0);
  Tensor<double> root({count, count});
  if (count == 0) return root;
  for (Index i = 0; i < count; ++i) {
    hessian(i, i) += shift * (hessian(i, i) == 0 ? 1 : std::abs(hessian(i, i)));
    root(i, i) = 1;
  }
  const std::optional<double> log_det = try_cholesky(as_matrix(hessian));
  if (!log_det || !std::isfinite(*log_det)) return std::nullopt;
  solve_left(as_matrix(hessian), Op::transpose, as_matrix(root));
  return root;
}

}  // namespace fieldfit
