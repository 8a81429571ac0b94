// Vecchia's neighbour filter: the sparse triangular matrix L that gives each site's error of
// prediction from its earlier neighbours, over that error's standard deviation.
//
// L Sigma L' has a unit diagonal, and is close to the identity.
#pragma once

#include <memory>

#include "fieldfit/iterative/neighbourhoods.hpp"
#include "fieldfit/support/lanes.hpp"

namespace fieldfit {

class Filter {
 public:
  // As a jitter, it keeps the neighbours of a very smooth field distinct in floating point.
  static constexpr double kJitter = 1e-12;

  // `table` is a centred table of covariances, and lags beyond it count as 0. `jitter` is as for
  // Conditionals: without any, a covariance that is singular to rounding throws a LimitError.
  Filter(std::shared_ptr<const Neighbourhoods> neighbourhoods, const Tensor<double>& table,
         double jitter);

  const Neighbourhoods& neighbourhoods() const { return *neighbourhoods_; }
  const double* weights_of(Index pattern) const { return &weights_(pattern, 0); }

  // The sum of the logarithms of the errors' variances, which is -log |L' L|.
  double log_det() const;

  // A bound on how far -2 log-likelihood moves if every covariance has a rounding error.
  double rounding() const;

  // out = L x and out = L' x, for different fields. `x` must be finite wherever it is not absent.
  // T is Lanes, or double for a single field.
  template <typename T>
  void apply(const Buffer<T>& x, Buffer<T>& out) const;
  template <typename T>
  void apply_transposed(const Buffer<T>& x, Buffer<T>& out) const;

  // The row of L for the commonest pattern, as a field on the lattice.
  Reals commonest_row() const;

  // Derivatives by the weights, of shape (groups, width). `add_slopes` adds those of the sum over
  // the lanes of factors * left' L right.
  Tensor<double> zero_slopes() const;
  void add_slopes(const Lanes& factors, const LaneField& left, const LaneField& right,
                  Tensor<double>& slopes) const;

  // The derivative of log_det() + sum(slopes * weights) by a centred table with these longest lags.
  Tensor<double> table_weights(const Tensor<double>& slopes, const Shape& max_lag) const;

 private:
  double entries() const;
  double factor_work() const;

  std::shared_ptr<const Neighbourhoods> neighbourhoods_;
  Tensor<double> table_;  // As far as the neighbourhoods' longest lags.
  double jitter_;
  Tensor<double> weights_;  // (patterns, width)
};

}  // namespace fieldfit
