// Products with a multilevel Toeplitz matrix, for four fields at once.
//
// Only the transform along the last axis is stored. Each of its frequencies is then taken through
// the other axes and back while it is in the cache, so the padded torus never exists in memory.
#pragma once

#include "fieldfit/solvers/toeplitz_product.hpp"
#include "fieldfit/support/lane_fft.hpp"

namespace fieldfit {

class LaneProduct {
 public:
  using Workspace = Buffer<ComplexLanes>;

  // A sum over fields of their squared transforms, each times the factor of its lane.
  struct Power {
    Lanes factors;
    Tensor<double> sums;
  };

  // The matrix with entries table(s - t), for a centred table within the lattice's lags.
  LaneProduct(const Shape& lattice, const Tensor<double>& table);

  // x = T x. The power of x is added to `power`, if there is one.
  void apply(LaneField& x, Workspace& workspace, Power* power = nullptr) const;

  // The power alone.
  void add_power(const LaneField& x, Workspace& workspace, Power& power) const;

  Power zero_power() const { return {Lanes{}, Tensor<double>(eigenvalues_.shape())}; }

  // The derivative by the table of the sum of factor * x' T x over the fields in `power`.
  Tensor<double> table_weights(Power power) const;

 private:
  struct Pass;

  void forward_lines(const LaneField& x, Workspace& workspace) const;
  void other_axes(Workspace& workspace, Power* power, bool with_product) const;
  void convolve(Index axis, ComplexLanes* values, Index stride, Index first, Pass& pass) const;
  void backward_lines(const Workspace& workspace, LaneField& x) const;
  Index lines() const { return product(sides_) / sides_.back(); }
  Index frequencies() const { return torus_.back() / 2 + 1; }
  double work() const { return 100 * double(product(torus_)); }

  Shape table_shape_;
  Shape max_lag_, sides_, torus_;  // Without the axes of length 1, but with at least two.
  Tensor<double> eigenvalues_;  // Over the torus's size, on its half mesh with the axes reversed.
  LaneTransform<Lanes> along_lines_;
  std::vector<LaneTransform<ComplexLanes>> along_;  // For each other axis.
};

}  // namespace fieldfit
