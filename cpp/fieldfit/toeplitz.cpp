#include "fieldfit/toeplitz.hpp"

#include "fieldfit/parallel.hpp"

namespace fieldfit {

BlockToeplitz::BlockToeplitz(const Shape& lattice, const Shape& table)
    : rows_(lattice[0]),
      width_(product(lattice) / lattice[0]),
      table_rows_(table[0]),
      table_width_(product(table) / table[0]),
      cells_(width_ * width_, 0) {
  const Shape site_strides = strides_of(lattice), table_strides = strides_of(table);
  Shape coordinate(width_);
  for (std::size_t axis = 1; axis < lattice.size(); ++axis) {
    for (Index j = 0; j < width_; ++j) coordinate[j] = j / site_strides[axis] % lattice[axis];
    const Index reach = table[axis] / 2;
    for (Index k = 0; k < width_; ++k) {
      for (Index j = 0; j < width_; ++j) {
        const Index lag = coordinate[j] - coordinate[k];
        Index& cell = cells_[k * width_ + j];
        cell = cell < 0 || std::abs(lag) > reach ? -1 : cell + (lag + reach) * table_strides[axis];
      }
    }
  }
}

void covariance_matrix(const BlockToeplitz& layout, const double* table, double* out) {
  const Index n = layout.rows(), w = layout.width();
  Eigen::Map<Matrix<double>> matrix(out, n * w, n * w);
  // The first block column and row; every later block column is the one before, moved down.
  for (Index h = 0; h < n; ++h) {
    const Matrix<double> block = layout.block(table, h);
    matrix.block(0, h * w, w, w) = block.transpose();
    matrix.block(h * w, 0, w, w) = block;
  }
  matrix.topLeftCorner(w, w) =
      Matrix<double>(matrix.topLeftCorner(w, w).selfadjointView<Eigen::Lower>());
  for (Index u = 1; u < n; ++u) {
    matrix.block(w, u * w, (n - 1) * w, w) = matrix.block(0, (u - 1) * w, (n - 1) * w, w);
    poll_interrupt();
  }
}

}  // namespace fieldfit
