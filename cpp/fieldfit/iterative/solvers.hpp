// The likelihoods that rest on the neighbour filter. `data` has shape (columns, *lattice), and must
// be finite.
#pragma once

#include "fieldfit/iterative/neighbourhoods.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

using NeighbourhoodsPtr = std::shared_ptr<const Neighbourhoods>;

// Vecchia's likelihood of the predicted sites, which takes L' L for Sigma^-1.
std::shared_ptr<Solver> vecchia_solver(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data);

// The exact likelihood, for neighbourhoods whose sites are all predicted or absent. With
// B = L Sigma L', whose diagonal is 1, and vectors z of random signs,
//
//   x' Sigma^-1 x = (L x)' B^-1 (L x),       log |Sigma| = -log |L' L| + E z' (log B - B + I) z.
//
// The mean is taken over so many seeded `probes`. Conjugate gradients leave an error of about
// `accuracy` in -2 log-likelihood.
std::shared_ptr<Solver> iterative_solver(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data,
                                         Index probes, double accuracy);

// The sum of the likelihoods of so many tiles. `make(tile)` gives one's solver, which is dropped
// after use, so that only one is in memory at a time.
std::shared_ptr<Solver> tiled_solver(Index ndim, Index columns, Index tiles,
                                     std::function<std::shared_ptr<Solver>(Index)> make);

}  // namespace fieldfit
