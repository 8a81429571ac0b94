#include "fieldfit/search/curvature.hpp"

#include <cmath>

#include "fieldfit/search/whitening.hpp"

namespace fieldfit {
namespace {

// The share of its diagonal that keeps a Hessian definite in spite of rounding.
constexpr double kRounding = 1e-13;
// Powell's damping: one update may lower the curvature along a step to this share.
constexpr double kDamping = 0.1;

double dot(const Reals& a, const double* b) {
  return std::inner_product(a.begin(), a.end(), b, 0.0);
}

Reals image(const Tensor<double>& matrix, const Reals& x) {
  Reals out(x.size());
  for (Index i = 0; i < matrix.shape(0); ++i) out[i] = dot(x, &matrix(i, 0));
  return out;
}

}  // namespace

Curvature Curvature::near(Tensor<double> expected, double sites) {
  const Index count = expected.shape(0);
  Curvature diagonal{Tensor<double>({count, count}), Tensor<double>({count, count})};
  for (Index i = 0; i < count; ++i) {
    const double size = (expected(i, i) > 0 ? expected(i, i) : 1) * (1 + std::min(1 / sites, 1e-3));
    expected(i, i) = diagonal.hessian(i, i) = size;
    diagonal.root(i, i) = 1 / std::sqrt(size);
  }
  std::optional<Tensor<double>> found = whitening(expected, 0);
  if (!found) return diagonal;
  return {std::move(expected), std::move(*found)};
}

std::pair<Reals, double> Curvature::newton(const Reals& gradient) const {
  Reals downhill(gradient.size());  // In whitened coordinates.
  for (Index i = 0; i < root.shape(0); ++i) {
    for (Index j = 0; j < root.shape(1); ++j) downhill[j] -= gradient[i] * root(i, j);
  }
  return {image(root, downhill), dot(downhill, downhill.data()) / 2};
}

std::optional<Curvature> Curvature::updated(const Reals& step, Reals change) const {
  const Index count = hessian.shape(0);
  const Reals predicted = image(hessian, step);
  const double expected = dot(step, predicted.data());
  if (!(expected > 0)) return std::nullopt;
  double observed = dot(step, change.data());
  if (observed < kDamping * expected) {
    const double share = (1 - kDamping) * expected / (expected - observed);
    for (Index i = 0; i < count; ++i) change[i] = predicted[i] + share * (change[i] - predicted[i]);
    observed = kDamping * expected;
  }
  Tensor<double> next = hessian;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      next(i, j) += change[i] * (change[j] / observed) - predicted[i] * (predicted[j] / expected);
    }
  }
  std::optional<Tensor<double>> found = whitening(next, kRounding);
  if (!found) return std::nullopt;
  return Curvature{std::move(next), std::move(*found)};
}

}  // namespace fieldfit
