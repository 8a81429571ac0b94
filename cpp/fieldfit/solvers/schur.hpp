// The likelihood of the observed sites o, from P = Sigma^-1 on the whole lattice. With gaps g, and
// whatever x holds in them, Sigma_oo^-1 is the Schur complement of P_gg in P, so
//
//   log |Sigma_oo| = log |Sigma| + log |P_gg|
//   x_o' Sigma_oo^-1 x_o = x' P x - (P x)_g' P_gg^-1 (P x)_g
#pragma once

#include <memory>

#include "fieldfit/solvers/inverse.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// Applies P to every column of `data`, of shape (columns, lattice...), and to a unit field at every
// gap. The `gaps` are cells of the flattened lattice, and there may be none. The only error is
// rounding. The inversion must be one that gives a determinant.
std::shared_ptr<Solver> schur_solver(const Tensor<double>& data, Shape gaps, Inversion inversion);

}  // namespace fieldfit
