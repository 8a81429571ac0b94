// A polynomial trend's orthonormal basis, and its lag products, which need only the boundary.
#pragma once

#include <vector>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

struct Trend {
  Shape lattice;
  // For each basis function, the degree of its polynomial on each axis.
  std::vector<Shape> degrees;

  Index ndim() const { return Index(lattice.size()); }
  Index terms() const { return Index(degrees.size()); }
};

// The polynomials of an axis of n sites, up to `degree`, at the places from `start` to `stop`:
// an array (stop - start, degree + 1). The places may lie beyond the axis.
Tensor<double> axis_values(Index n, Index degree, Index start, Index stop);

// M[j, k], where the product of the site's indices to the powers degrees[k] is the sum over j of
// basis function j times M[j, k].
Tensor<double> powers_in_basis(const Trend& trend);

// The centred table S[a, b, h] = sum over s of column_a(s) column_b(s + h), for the columns
//   field 0, the trend's basis functions, the other fields.
//
// `products` is that table for the fields alone, which must be orthogonal to the trend. strips[i]
// holds all the columns on the first and last slices of axis i, joined: at least the longest lag at
// each end, or else the whole axis.
Tensor<double> with_trend_products(const Trend& trend, const Tensor<double>& products,
                                   const std::vector<Tensor<double>>& strips);

}  // namespace fieldfit
