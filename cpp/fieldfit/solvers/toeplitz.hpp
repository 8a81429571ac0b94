// The blocks of a multilevel Toeplitz covariance matrix.
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// A lattice as `rows` slabs of `width` sites, and a table of gamma(h) = E x(s + h) conj x(s) on it.
// The table has lags 0, 1, ... on the first axis and is centred on the others. Lags beyond it have
// covariance 0. Block h is G_h[j, k] = gamma(h, site j - site k).
class BlockToeplitz {
 public:
  BlockToeplitz(const Shape& lattice, const Shape& table);

  Index rows() const { return rows_; }
  Index width() const { return width_; }
  Index table_rows() const { return table_rows_; }
  Index table_size() const { return table_rows_ * table_width_; }

  // G_h[j, k].
  template <typename T>
  T entry(const T* table, Index h, Index j, Index k) const {
    const Index place = cell(j, k);
    return h < table_rows_ && place >= 0 ? table[h * table_width_ + place] : T{};
  }

  // The adjoint of `entry`: adds a value to the table's cell for its lag, if there is one.
  template <typename T>
  void add_entry(T value, Index h, Index j, Index k, T* table) const {
    if (const Index place = cell(j, k); place >= 0) table[h * table_width_ + place] += value;
  }

 private:
  Index cell(Index j, Index k) const { return cells_[sites_.back() + sites_[j] - sites_[k]]; }

  Index rows_, width_, table_rows_, table_width_;
  Shape cells_;  // For the box of lags within a slab, in C order: the place in a table row, or -1.
  Shape sites_;  // Each site's offset in that box. The last is also that of lag 0, its centre.
};

// The whole covariance matrix, of the sites in C order.
void covariance_matrix(const BlockToeplitz& layout, const double* table, double* out);

}  // namespace fieldfit
