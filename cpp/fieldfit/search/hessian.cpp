#include "fieldfit/search/hessian.hpp"

#include <cmath>

#include "fieldfit/search/whitening.hpp"
#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

Tensor<double> columns_at(const Tensor<double>& matrix, const Shape& places) {
  Tensor<double> out({matrix.shape(0), Index(places.size())});
  for (Index i = 0; i < out.shape(0); ++i) {
    for (Index j = 0; j < out.shape(1); ++j) out(i, j) = matrix(i, places[j]);
  }
  return out;
}

}  // namespace

std::optional<InformationAxes> InformationAxes::of(const Tensor<double>& phi, Shape moved) {
  const auto count = Index(moved.size());
  Tensor<double> block({count, count});
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) block(i, j) = phi(moved[i], moved[j]);
  }
  const std::optional<Tensor<double>> root = whitening(block, 0);
  if (!root) return std::nullopt;
  InformationAxes axes{std::move(moved), Tensor<double>({count, phi.shape(0)}), block, 1};
  if (count == 0) return axes;
  axes.duals = matrix_product(as_matrix(*root), Op::transpose, as_matrix(block), Op::plain);
  for (Index i = 0; i < count; ++i) {
    double variance = 0;
    for (Index k = 0; k < count; ++k) {
      axes.directions(k, axes.moved[i]) = (*root)(i, k);
      variance += (*root)(i, k) * (*root)(i, k);
    }
    axes.inflation = std::max(axes.inflation, variance * block(i, i));
  }
  return axes;
}

std::pair<Tensor<double>, double> InformationAxes::hessian(const Tensor<double>& changes) const {
  const Index count = directions.shape(0), parameters = directions.shape(1);
  Tensor<double> out({parameters, parameters});
  if (count == 0) return {std::move(out), 0};
  const Tensor<double> rows =
      matrix_product(as_matrix(duals), Op::transpose, as_matrix(changes), Op::plain);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < parameters; ++j) out(moved[i], j) = out(j, moved[i]) = rows(i, j);
  }
  const Tensor<double> left = columns_at(changes, moved), right = columns_at(directions, moved);
  const Tensor<double> whitened =
      matrix_product(as_matrix(left), Op::plain, as_matrix(right), Op::transpose);
  double asymmetry = 0;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      out(moved[i], moved[j]) = (rows(i, moved[j]) + rows(j, moved[i])) / 2;
      const double gap = std::abs(whitened(i, j) - whitened(j, i));
      asymmetry = std::isnan(gap) ? INFINITY : std::max(asymmetry, gap);
    }
  }
  return {std::move(out), asymmetry};
}

}  // namespace fieldfit
