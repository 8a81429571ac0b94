#include "fieldfit/network/network.hpp"

#include <Eigen/Core>
#include <algorithm>

namespace fieldfit {
namespace {

using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr Index kSparseRows = 4;
constexpr Index kDenseRows = 32;

template <Index kRows>
void add_sparse_product(const WeightMatrix& matrix, Index sites, const double* in, double* out) {
  const double* values = matrix.values.data();
  const std::int32_t* columns = matrix.columns.data();
  for (Index site = 0; site < sites; ++site) {
    double sums[kRows] = {};
    for (Index k = matrix.starts[site]; k < matrix.starts[site + 1]; ++k) {
      for (Index r = 0; r < kRows; ++r) sums[r] += values[k] * in[r * sites + columns[k]];
    }
    for (Index r = 0; r < kRows; ++r) out[r * sites + site] += sums[r];
  }
}

}  // namespace

double Network::work() const {
  double total = double(sites);
  for (const auto& matrix : matrices) total += double(matrix.values.size());
  return total;
}

Index Network::block_rows() const {
  const auto dense = [](const WeightMatrix& matrix) { return matrix.is_dense(); };
  return std::any_of(matrices.begin(), matrices.end(), dense) ? kDenseRows : kSparseRows;
}

void Network::add_product(Index order, const double* in, double* out, Index rows) const {
  const WeightMatrix& matrix = matrices[order - 1];
  if (matrix.is_dense()) {
    const Eigen::Map<const Rows> weights(matrix.values.data(), sites, sites);
    Eigen::Map<Rows>(out, rows, sites).noalias() +=
        Eigen::Map<const Rows>(in, rows, sites) * weights.transpose();
    return;
  }
  Index r = 0;
  for (; r + kSparseRows <= rows; r += kSparseRows) {
    add_sparse_product<kSparseRows>(matrix, sites, in + r * sites, out + r * sites);
  }
  for (; r < rows; ++r) add_sparse_product<1>(matrix, sites, in + r * sites, out + r * sites);
}

}  // namespace fieldfit
