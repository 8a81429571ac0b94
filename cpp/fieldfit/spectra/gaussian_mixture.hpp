// The Matern correlation as a mixture of Gaussian ones, in lags or frequencies on each axis.
//
// With r the distance in lengths, the correlation is the mean of exp(-nu r^2 / 2t) over t ~
// Gamma(nu). The trapezoid rule in log t gives that to rounding with a few dozen terms. Each term
// is a product over the axes, and so is its lattice spectrum, whose factors are theta functions. So
// covariances, the aliased spectrum and every blend of the two are one matrix product of positive
// terms, at a cost that grows only with the logarithm of the length.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// The trapezoid rule's nodes are the multiples of `step`, up to `last` times it.
struct MixtureRule {
  double nu, step;
  Index last;

  static MixtureRule for_smoothness(double nu);
};

// Lags, or frequencies in [-pi, pi], on one axis.
struct AxisNodes {
  Index axis;
  Reals at;
  bool in_frequency;
};

// The cells of a table. The `rows` have equal lengths, and run together as coordinates. With none
// there is a single row.
struct MixtureCells {
  std::vector<AxisNodes> rows;
  AxisNodes columns;

  Shape shape() const {
    return {rows.empty() ? 1 : Index(rows[0].at.size()), Index(columns.at.size())};
  }
};

// sum_j weights[j] prod_i exp(-rates[i, j] h_i^2), which is the Matern correlation at whole lags h.
class GaussianMixture {
 public:
  GaussianMixture(const MixtureRule& rule, const Reals& lengths);

  // The lag beyond which correlations are far below `accuracy`, even summed over the other axes.
  Index reach(Index axis, double accuracy) const;

  // The values on some cells or, given an axis, their derivatives by its log length.
  Tensor<double> table(const MixtureCells& cells, Index slope_axis = -1) const;

  // The derivatives of sum(weights * table) by each axis's log length, and then that sum itself.
  Reals sums(const MixtureCells& cells, const Tensor<double>& weights) const;

  // For each axis, each term's factor at the lags of a lattice, with the weights in the first.
  std::vector<Tensor<double>> products(const Shape& lattice) const;

 private:
  // One axis's factor of each term, as (nodes, terms), and its derivative by the log length.
  struct Factors {
    Tensor<double> values, slopes;
  };
  Factors factors(const AxisNodes& nodes, Index first, Index count, bool with_slopes) const;

  Index terms() const { return Index(weights_.size()); }

  Reals weights_;
  Tensor<double> rates_;  // (axes, terms), falling along each row.
};

}  // namespace fieldfit
