// One algorithm for the likelihood of one data set. The data are `columns` fields on a lattice: the
// response, then the regressors.
#pragma once

#include <functional>

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// What an iterative solver measures of its own accuracy while it evaluates.
struct Noise {
  double spread = 0;     // The standard deviation that random probes leave in log |Sigma|.
  double rounding = 0;   // A bound on what rounding adds to -2 log-likelihood.
  double condition = 1;  // The condition number of the preconditioned covariance matrix.
};

// log |Sigma| and G[a, b] = column_a' Sigma^-1 column_b, or an estimator's stand-ins for them.
// Multiplying the spectrum by c must add nobs log c to the first and divide G by c.
struct Evaluation {
  double log_det;
  Tensor<double> gram;  // (columns, columns)

  // For `rows` of shape (count, columns): the derivative by each parameter of log |Sigma| plus the
  // sum of r' G r over the rows r. It may be called once, if the gradient was asked for. It refers
  // to the solver and the spectrum, which must outlive it.
  std::function<Reals(const Tensor<double>& rows)> gradient;

  // The absolute sum of any coefficients that the plan left out, beside the one at lag 0. It grows
  // when a search reaches a model whose dependence is longer than the plan allowed for.
  double truncation = 0;

  Noise noise = {};
};

// The plan is fixed by the constructor, so any number of threads may evaluate at once.
class Solver {
 public:
  Solver(Index ndim, Index columns) : ndim_(ndim), columns_(columns) {}
  virtual ~Solver() = default;

  Index ndim() const { return ndim_; }
  Index columns() const { return columns_; }

  // Throws a LimitError if the covariance is singular to working precision.
  virtual Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const = 0;

 private:
  Index ndim_, columns_;
};

}  // namespace fieldfit
