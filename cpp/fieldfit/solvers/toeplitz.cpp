#include "fieldfit/solvers/toeplitz.hpp"

#include <algorithm>
#include <cstdlib>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {

BlockToeplitz::BlockToeplitz(const Shape& lattice, const Shape& table)
    : rows_(lattice[0]),
      width_(product(lattice) / lattice[0]),
      table_rows_(table[0]),
      table_width_(product(table) / table[0]),
      cells_{0} {
  Shape lags;
  for (std::size_t axis = 1; axis < lattice.size(); ++axis) {
    const Index reach = table[axis] / 2;
    Shape longer;
    for (const Index place : cells_) {
      for (Index lag = 1 - lattice[axis]; lag < lattice[axis]; ++lag) {
        const bool is_held = place >= 0 && std::abs(lag) <= reach;
        longer.push_back(is_held ? place * table[axis] + reach + lag : -1);
      }
    }
    cells_.swap(longer);
    lags.push_back(2 * lattice[axis] - 1);
  }
  sites_ = offsets_of(Shape(lattice.begin() + 1, lattice.end()), strides_of(lags));
}

BlockToeplitz BlockToeplitz::half(int parity) const {
  BlockToeplitz out = *this;
  out.parity_ = parity;
  out.width_ = parity > 0 ? (width_ + 1) / 2 : width_ / 2;
  return out;
}

void covariance_matrix(const BlockToeplitz& layout, const double* table, double* out) {
  const Index w = layout.width(), sites = layout.rows() * w;
  for (Index u = 0; u < layout.rows(); ++u) {
    for (Index j = 0; j < w; ++j, out += sites) {
      // Past its first block, a row of the matrix repeats the row one slab before.
      const Index fresh = u == 0 ? layout.rows() : 1;
      for (Index v = 0; v < fresh; ++v) {
        for (Index k = 0; k < w; ++k) {
          const bool is_lower = u > v || (u == v && j >= k);
          out[v * w + k] =
              is_lower ? layout.entry(table, u - v, j, k) : layout.entry(table, v - u, k, j);
        }
      }
      if (u > 0) std::copy_n(out - w * sites, sites - w, out + w);
      if ((u * w + j) % 64 == 0) poll_interrupt();
    }
  }
}

}  // namespace fieldfit
