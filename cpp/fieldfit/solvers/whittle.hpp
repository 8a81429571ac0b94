// Whittle's criteria, on the scale of -2 log-likelihood. They stand in for the exact likelihood.
#pragma once

#include "fieldfit/solvers/expected_periodogram.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// The sum of weights log F + periodograms / F over the half of a mesh. The real parts of the
// columns' cross-periodograms have shape (columns, columns, nodes), and already carry the nodes'
// weights. If `expected` is not null, the periodogram's expectation takes the place of F.
std::shared_ptr<Solver> mesh_whittle(const Shape& mesh, Reals weights, Tensor<double> periodograms,
                                     std::shared_ptr<const ExpectedPeriodogram> expected);

// N <log F> + sum_h S_h gamma_h(1 / F), over the lags of a lattice of N sites. The lag products S
// have shape (columns, columns, centred lags...), and any longer ones count as 0.
std::shared_ptr<Solver> integral_whittle(const Shape& lattice, Tensor<double> products,
                                         double accuracy);

}  // namespace fieldfit
