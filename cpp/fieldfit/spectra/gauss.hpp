// Gauss-Legendre quadrature on panels, and products of such rules over several axes.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

class GaussRule {
 public:
  explicit GaussRule(Index order);

  Index order() const { return Index(nodes_.size()); }

  // Row k takes the values at a panel's nodes to the coefficient of the Legendre polynomial P_k in
  // their interpolant. Row 0 thus holds the weights of their mean.
  const Tensor<double>& to_series() const { return to_series_; }

  // The nodes of all the panels between some edges, and their weights in a mean over them all.
  Reals nodes(const Reals& edges) const;
  Reals weights(const Reals& edges) const;

 private:
  Reals nodes_;  // In [-1, 1].
  Tensor<double> to_series_;
};

// The edges, with the middle of each marked panel added.
Reals halved(const Reals& edges, const std::vector<bool>& marks);

// The products of one entry from each list, in C order.
Reals outer_product(const std::vector<Reals>& lists);

// Multiplies each axis of `values` after the first by its matrix, or by that matrix's transpose.
Tensor<Complex> along_axes(Tensor<Complex> values, const std::vector<Tensor<Complex>>& matrices,
                           bool transpose);

Tensor<Complex> as_complex(const Tensor<double>& values);
Tensor<double> real_part(const Tensor<Complex>& values);

}  // namespace fieldfit
