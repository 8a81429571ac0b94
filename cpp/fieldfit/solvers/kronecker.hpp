// Covariances that are a product over the axes plus a nugget, as field trials use. Then
// Sigma = U Lambda U', where U is the Kronecker product of each axis's own eigenvectors.
#pragma once

#include "fieldfit/solvers/inverse.hpp"

namespace fieldfit {

// Whether a centred table in two or more dimensions has that form, to rounding. More exactly: along
// each axis, every line of the table is a multiple of the line through lag 0, but for its middle
// entry. The lines' Toeplitz matrices then share their eigenvectors.
bool is_separable(const Tensor<double>& table);

// As solve_lattice, for such a table.
Solved solve_kronecker(const Tensor<double>& table, const Tensor<double>& fields, bool with_sums);

}  // namespace fieldfit
