// Systems in B = L Sigma L', by conjugate gradients for four fields at once. L is the neighbour
// filter, so B is close to the identity, and Sigma^-1 = L' B^-1 L over the observed sites.
#pragma once

#include <optional>

#include "fieldfit/iterative/columns.hpp"
#include "fieldfit/iterative/filter.hpp"
#include "fieldfit/iterative/lane_product.hpp"

namespace fieldfit {

// The rule sum(weights * f(nodes)) for b' f(B) b that the steps of one lane give: Lanczos
// quadrature. The nodes approach eigenvalues of B.
struct Quadrature {
  Reals nodes, weights;
};

// The steps after which a likelihood gives up, and the error that it then throws. A large nugget
// takes a few dozen.
inline constexpr Index kLikelihoodSteps = 300;
LimitError stalled();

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
    Lanes squares;                              // b' b.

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

  // Sigma_oo^-1 x for each x of `fields`, of shape (count, *lattice), to a squared error in the
  // norm of Sigma of about `accuracy` times x' Sigma^-1 x. The solutions are 0 in the gaps.
  std::optional<Tensor<double>> solve_fields(const Tensor<double>& fields, double accuracy,
                                             Index max_steps) const;

  Filter filter;
  LaneProduct covariance;
};

// Right sides b, with their solutions y and residuals r.
struct SolvedPacks {
  Packs sides, solutions, residuals;

  void add(LaneField b, FilteredSystem::Solution solution);

  // b_a' B^-1 b_c for the first `count`, as b_a' y_c + y_a' r_c. That is wrong only by the product
  // of two solutions' errors.
  Tensor<double> forms(Index count) const;
};

}  // namespace fieldfit
