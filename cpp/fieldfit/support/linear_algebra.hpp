// Dense linear algebra on row-major matrices and their blocks, compiled once. Large jobs use
// threads and hear Ctrl-C. No result depends on the number of threads or on where a matrix lies in
// memory.
#pragma once

#include <optional>

#include "fieldfit/support/views.hpp"

namespace fieldfit {

using MatrixRef = Eigen::Ref<RowMatrix<double>>;
using ConstMatrixRef = Eigen::Ref<const RowMatrix<double>>;

// Whether a matrix enters an operation as it is, or transposed.
enum class Op : char { plain, transpose };

// c += factor op(a) op(b). `c` must not overlap the others.
void add_product(MatrixRef c, double factor, const ConstMatrixRef& a, Op op_a,
                 const ConstMatrixRef& b, Op op_b);

// The same on the lower triangle of a square `c` alone, at half the cost.
void add_lower_product(MatrixRef c, double factor, const ConstMatrixRef& a, Op op_a,
                       const ConstMatrixRef& b, Op op_b);

// op(a) op(b).
Tensor<double> matrix_product(const ConstMatrixRef& a, Op op_a, const ConstMatrixRef& b, Op op_b);

// Copies the lower triangle of a square matrix onto the upper.
void mirror_lower(MatrixRef a);

// Overwrites the lower triangle of A with L, where A = L L', and returns log |A|. The upper
// triangle is neither read nor written. There is no value if A is not positive definite.
std::optional<double> try_cholesky(MatrixRef a);

// The same, but it throws singular_covariance() in that case.
double cholesky(MatrixRef a);
LimitError singular_covariance();

// b = op(L)^-1 b, and b = b op(L)^-1, for the lower triangle L of `lower`.
void solve_left(const ConstMatrixRef& lower, Op op, MatrixRef b);
void solve_right(const ConstMatrixRef& lower, Op op, MatrixRef b);

// Overwrites the Cholesky factor L with both triangles of (L L')^-1.
void invert_from_cholesky(MatrixRef a);

// Returns the eigenvalues of a symmetric matrix in rising order, from its lower triangle, and
// overwrites the matrix with an eigenvector in each row.
Reals symmetric_eigen(MatrixRef a);

}  // namespace fieldfit
