// The blocks of a multilevel Toeplitz covariance matrix.
#pragma once

#include <Eigen/Core>

#include "fieldfit/types.hpp"

namespace fieldfit {

template <typename T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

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

  template <typename T>
  Matrix<T> block(const T* table, Index h) const {
    Matrix<T> out = Matrix<T>::Zero(width_, width_);
    if (h >= table_rows_) return out;
    for (Index i = 0; i < width_ * width_; ++i) {
      if (cells_[i] >= 0) out(i) = table[h * table_width_ + cells_[i]];
    }
    return out;
  }

  // The adjoint of `block`: adds each entry of `values` to the table's cell for its lag.
  template <typename T>
  void add_block(const Matrix<T>& values, Index h, T* table) const {
    for (Index i = 0; i < width_ * width_; ++i) {
      if (cells_[i] >= 0) table[h * table_width_ + cells_[i]] += values(i);
    }
  }

 private:
  Index rows_, width_, table_rows_, table_width_;
  Shape cells_;  // For each entry of a block, by columns: its place in a table row, or -1.
};

// The whole covariance matrix, of the sites in C order.
void covariance_matrix(const BlockToeplitz& layout, const double* table, double* out);

}  // namespace fieldfit
