// The weight matrices of a network of sites, and their products with rows of data.
#pragma once

#include <cstdint>
#include <vector>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// A square matrix in compressed rows, or dense and C-ordered if `starts` is empty.
struct WeightMatrix {
  std::vector<double> values;
  std::vector<std::int32_t> columns;
  std::vector<Index> starts;

  bool is_dense() const { return starts.empty(); }
};

// W_1, ..., W_L. Spatial order 0 is the identity, which is not stored.
struct Network {
  Index sites = 0;
  std::vector<WeightMatrix> matrices;

  Index orders() const { return Index(matrices.size()) + 1; }

  // The multiply-adds in one product with every matrix.
  double work() const;

  // How many rows to pass to add_product at once, so that they share each reading of a matrix.
  Index block_rows() const;

  // out[r] += W_order in[r] for each of `rows` consecutive rows of length `sites`; order >= 1.
  void add_product(Index order, const double* in, double* out, Index rows) const;
};

}  // namespace fieldfit
