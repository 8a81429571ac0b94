// Systems in the covariance matrix of a lattice, with or without gaps, by preconditioned conjugate
// gradients. A step costs two to four FFTs, and the memory is linear in the sites.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "fieldfit/solvers/solver.hpp"
#include "fieldfit/solvers/toeplitz_product.hpp"

namespace fieldfit {

using Flags = std::vector<std::uint8_t>;  // One for each site, in C order: 0 or 1.

class Filter;
class FilteredSystem;

// Solves Sigma_oo a = x over the observed sites o. It is immutable, so threads may share it.
//
// The preconditioner is T(1 / F). That ignores edges and gaps, which costs many steps if F is
// peaked. Then it is L' T(1 / R) L, for the filter L that predicts each site from its observed
// neighbours and the spectrum R of what L leaves. With gaps R varies, so it is L' L alone,
// with the sites in order from coarse to fine.
class ConjugateGradients {
 public:
  // `table` is the spectrum's centred table of covariances, and lags beyond it count as 0.
  // `observed` is empty for a complete lattice. No argument is referred to later.
  ConjugateGradients(const Spectrum& spectrum, const Tensor<double>& table, Shape lattice,
                     Flags observed = {});

  // The solutions for `fields` of shape (count, *lattice), or (count, sites). Each has a squared
  // error in the norm of Sigma of at most `accuracy` times x' Sigma^-1 x. They are 0 in the gaps,
  // whatever the fields hold there. Throws a LimitError if the iteration stalls.
  Tensor<double> solve(const Tensor<double>& fields, double accuracy = 1e-14) const;

  // The same, but nothing is returned after a stall, or if `max_steps` do not suffice.
  std::optional<Tensor<double>> solve_within(const Tensor<double>& fields, double accuracy,
                                             Index max_steps) const;

  // Products with the covariance matrix of the whole lattice.
  const ToeplitzProduct& covariance() const { return covariance_; }

  static constexpr Index kMaxSteps = 2000;

 private:
  struct Workspace;

  void choose_preconditioner(const Spectrum& spectrum, const Tensor<double>& table);
  void precondition(const Reals& residual, Reals& out, Workspace& workspace) const;
  void clear_gaps(double* field) const;
  bool iterate(const double* x, double* solution, double accuracy, Index max_steps) const;

  Flags observed_;
  ToeplitzProduct covariance_;
  std::shared_ptr<const FilteredSystem> with_gaps_;  // If there is one, it does all the work.
  std::shared_ptr<const Filter> filter_;
  std::optional<ToeplitzProduct> inverse_;
};

// The quadratic forms of a complete lattice, for `data` of shape (columns, *lattice), and their
// gradient. The determinant is left out: log_det is 0. The forms have a relative error of 1e-14.
std::shared_ptr<Solver> quadratic_forms_by_gradients(Tensor<double> data);

// The multiply-adds that solving for `count` fields typically takes, if the covariances die out
// within `max_lag`.
double conjugate_gradients_work(const Shape& lattice, const Shape& max_lag, Index count);

}  // namespace fieldfit
