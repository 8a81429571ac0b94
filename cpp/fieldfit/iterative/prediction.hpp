// What the neighbour filter gives for one model: solutions, innovations and prediction errors.
// Each `table` is a centred table of covariances, and lags beyond it count as 0.
#pragma once

#include <optional>

#include "fieldfit/iterative/solvers.hpp"

namespace fieldfit {

class FilteredSystem;

// Solves Sigma_oo a = x over the predicted sites o, by conjugate gradients. Threads may share it.
class FilteredInverse {
 public:
  FilteredInverse(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& table);

  const Shape& lattice() const;

  // The solutions for `fields` of shape (count, *lattice). Each has a squared error in the norm of
  // Sigma of about `accuracy` times x' Sigma^-1 x. They are 0 in the gaps, whatever the fields hold
  // there. Nothing is returned after a stall, or if `max_steps` do not suffice.
  std::optional<Tensor<double>> solve(const Tensor<double>& fields, double accuracy,
                                      Index max_steps) const;

 private:
  std::shared_ptr<const FilteredSystem> system_;
};

// L x, and the variances of the errors before they were standardised. Both are 0 in the gaps.
std::pair<Tensor<double>, Tensor<double>> filtered_innovations(NeighbourhoodsPtr neighbourhoods,
                                                               const Tensor<double>& table,
                                                               const Tensor<double>& x);

// The variance of each predicted site, conditional on the given ones, and 0 elsewhere. Under the
// filter, the errors of prediction are L^-1 e over the predicted sites, for white noise e. A site's
// own term is taken exactly, and what it inherits from its neighbours from at least so many `draws`.
Tensor<double> filtered_variances(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& table,
                                  Index draws);

}  // namespace fieldfit
