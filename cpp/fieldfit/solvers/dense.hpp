// The covariance matrix of the observed sites, written out and factored. The sites may lie in any
// pattern, and the only error is rounding. The cost is cubic in their number.
#pragma once

#include <memory>

#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

using Sites = Tensor<Index>;  // Coordinates, of shape (count, ndim).

// The likelihood of `data`, of shape (sites, columns).
std::shared_ptr<Solver> dense_solver(const Sites& sites, const Tensor<double>& data);

// Sigma = L L' for one spectrum, with the sites in their given order. The constructor throws a
// LimitError if Sigma is singular to working precision.
class DenseFactor {
 public:
  DenseFactor(const Spectrum& spectrum, Sites sites);

  Index count() const { return sites_.shape(0); }
  Index ndim() const { return sites_.shape(1); }

  // Sigma^-1 x, for x of shape (sites, columns).
  Tensor<double> solve(Tensor<double> x) const;

  // L^-1 x and the squared diagonal of L: each site's standardised error of prediction from those
  // before it, and the error's variance.
  std::pair<Reals, Reals> innovations(Reals x) const;

  // The variances at `targets`, given the sites, of a signal that is one of the independent parts
  // of the field, or all of it: gamma(0) - t' Sigma^-1 t, with t the signal's covariances.
  Reals conditional_variances(const Spectrum& signal, const Sites& targets) const;

 private:
  Sites sites_;
  Tensor<double> lower_;
};

}  // namespace fieldfit
