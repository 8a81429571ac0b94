// The one part of linear_algebra.hpp that Eigen computes. It is slow to compile, so it stands
// alone.
#include <Eigen/Eigenvalues>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {

Reals symmetric_eigen(MatrixRef a) {
  if (a.rows() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(a);
  if (solver.info() != Eigen::Success) throw singular_covariance();
  a = solver.eigenvectors().transpose();
  return {solver.eigenvalues().data(), solver.eigenvalues().data() + a.rows()};
}

}  // namespace fieldfit
