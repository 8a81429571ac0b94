// Systems in B = L Sigma L', by conjugate gradients for four fields at once. L is the neighbour
// filter, so B is close to the identity, and Sigma^-1 = L' B^-1 L over the observed sites.
#pragma once

#include <optional>

#include "fieldfit/iterative/filter.hpp"
#include "fieldfit/iterative/lane_product.hpp"

namespace fieldfit {

// The rule sum(weights * f(nodes)) for b' f(B) b that the steps of one lane give: Lanczos
// quadrature. The nodes approach eigenvalues of B.
struct Quadrature {
  Reals nodes, weights;
};

class FilteredSystem {
 public:
  // Scratch memory, which one caller may reuse.
  struct Workspace {
    LaneField direction, image, spread;
    LaneProduct::Workspace transform;
  };

  struct Solution {
    LaneField values, residuals;
    std::array<Reals, kLanes> lengths, ratios;  // The two coefficients of each step.
    Lanes squares;                             // b' b.

    Quadrature quadrature(Index lane) const;
  };

  // `table` is a centred table of covariances within the lattice's lags.
  FilteredSystem(std::shared_ptr<const Neighbourhoods> neighbourhoods, const Tensor<double>& table,
                 double jitter)
      : filter(std::move(neighbourhoods), table, jitter),
        covariance(filter.neighbourhoods().lattice, table) {}

  // B^-1 b, to a squared error in the norm of B of about `limits`. There is no solution if the
  // iteration stalls, or if B is not positive definite to rounding.
  std::optional<Solution> solve(const LaneField& b, const Lanes& limits, Index max_steps,
                                Workspace& workspace) const;

  Filter filter;
  LaneProduct covariance;
};

}  // namespace fieldfit
