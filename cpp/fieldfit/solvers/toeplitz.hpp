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

  // If gamma(h, k) = gamma(h, -k), the sums and the differences of the sites of a slab with their
  // mirror images are independent fields. This is the layout of the one with `parity` 1 or -1. Its
  // blocks are half as wide, and symmetric. Only `read_row` and `add_row` know of it.
  BlockToeplitz half(int parity) const;

  // The site that stands for site j when the order of the rows is reversed.
  Index mirror(Index j) const { return parity_ == 0 ? width_ - 1 - j : j; }

  // Writes row j of G_h.
  template <typename T>
  void read_row(const T* table, Index h, Index j, T* out) const {
    for (Index k = 0; k < width_; ++k) out[k] = entry(table, h, j, k);
    for (Index k = 0; parity_ != 0 && k < width_; ++k) {
      out[k] = share(j) * share(k) * (out[k] + double(parity_) * entry(table, h, j, opposite(k)));
    }
  }

  // The adjoint of `read_row`: adds each value to the table's cell for its lag, if there is one.
  // For a half, the table is right only once it has been averaged over k and -k.
  template <typename T>
  void add_row(const T* values, Index h, Index j, T* table) const {
    const auto add = [&](Index k, T value) {
      if (const Index place = cell(j, k); place >= 0) table[h * table_width_ + place] += value;
    };
    for (Index k = 0; parity_ == 0 && k < width_; ++k) add(k, values[k]);
    for (Index k = 0; parity_ != 0 && k < width_; ++k) {
      add(k, share(j) * share(k) * values[k]);
      add(opposite(k), parity_ * share(j) * share(k) * values[k]);
    }
  }

  // The mirror image of site j in the whole slab.
  Index opposite(Index j) const { return Index(sites_.size()) - 1 - j; }

  // The field of a half is share(j) (x[j] + parity x[opposite(j)]) / sqrt(2).
  double share(Index j) const { return j == opposite(j) ? kRootHalf : 1; }
  static constexpr double kRootHalf = 0.70710678118654752440;

 private:
  Index cell(Index j, Index k) const { return cells_[sites_.back() + sites_[j] - sites_[k]]; }

  int parity_ = 0;
  Index rows_, width_, table_rows_, table_width_;
  Shape cells_;  // For the box of lags within a slab, in C order: the place in a table row, or -1.
  Shape sites_;  // Each site's offset in that box. The last is also that of lag 0, its centre.
};

// The whole covariance matrix, of the sites in C order.
void covariance_matrix(const BlockToeplitz& layout, const double* table, double* out);

}  // namespace fieldfit
