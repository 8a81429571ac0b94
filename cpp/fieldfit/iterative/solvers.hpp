// The likelihoods that rest on the neighbour filter. `data` has shape (columns, *lattice), and must
// be finite.
#pragma once

#include "fieldfit/iterative/neighbourhoods.hpp"
#include "fieldfit/solvers/profile.hpp"

namespace fieldfit {

using NeighbourhoodsPtr = std::shared_ptr<const Neighbourhoods>;

// Vecchia's likelihood of the predicted sites, which takes L' L for Sigma^-1. Each site counts
// `weight` times.
std::shared_ptr<Solver> vecchia_solver(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data,
                                       double weight);

// The exact likelihood, for neighbourhoods whose sites are all predicted or absent. With
// B = L Sigma L', whose diagonal is 1, and vectors z of random signs,
//
//   x' Sigma^-1 x = (L x)' B^-1 (L x),       log |Sigma| = -log |L' L| + E z' (log B - B + I) z.
//
// The mean is taken over so many seeded `probes`. Conjugate gradients leave an error of about
// `accuracy` in -2 log-likelihood.
class IterativeSolver : public Solver {
 public:
  using Solver::Solver;

  // The point with its gradient, and the average information along the steps to some `others` of
  // the spectrum's family. With D_i the change in Sigma, r the residuals, a = Sigma^-1 r, and P the
  // inverse of Sigma with the regression taken out, that is (D_i a)' P (D_j a). It stands for the
  // Hessian of -2 log-likelihood, and is the mean of the observed and the expected one if Sigma is
  // linear in the parameters. It is good to about 1% if the steps are uncorrelated under it.
  virtual std::pair<Point, Tensor<double>> informed_point(
      const Spectrum& spectrum, const Profile& profile,
      const std::vector<std::shared_ptr<Spectrum>>& others) const = 0;
};

std::shared_ptr<IterativeSolver> iterative_solver(NeighbourhoodsPtr neighbourhoods,
                                                  const Tensor<double>& data, Index probes,
                                                  double accuracy);

// The sum of the likelihoods of so many tiles. `make(tile)` gives one's solver, which is dropped
// after use, so that only one is in memory at a time. So that one pass is enough, the gradient is
// always that on these `rows`, which should be close to the residuals that the pass will find.
std::shared_ptr<Solver> tiled_solver(Index ndim, Tensor<double> rows, Index tiles,
                                     std::function<std::shared_ptr<Solver>(Index)> make);

}  // namespace fieldfit
