// Gohberg and Heinig's formula: the inverse of a block Toeplitz matrix follows from one of its
// block rows, and can be applied by FFT. With rows of w sites and a predictor that looks back p of
// them, a field then costs about w multiply-adds a site, and not p w as in the block recursion.
#pragma once

#include <optional>

#include "fieldfit/solvers/inverse.hpp"

namespace fieldfit {

// As solve_lattice. The formula is a difference, so there is no result if the matrix is too badly
// conditioned for that to keep its digits.
std::optional<Solved> solve_gohberg_heinig(const Tensor<double>& table,
                                           const Tensor<double>& fields, bool with_sums);

}  // namespace fieldfit
