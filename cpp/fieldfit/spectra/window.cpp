#include "fieldfit/spectra/window.hpp"

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// A spectrum must lie between these, so that its inverse and its sums stay in range.
constexpr double kTiny = 1e-300, kHuge = 1e300;

}  // namespace

Window Window::over_lags(const Request& request) {
  Window window = on_torus(request, Shape(request.max_lag.size(), 0));
  const Shape& lags = request.max_lag;
  const auto first =
      window.axes.begin() + (std::max_element(lags.begin(), lags.end()) - lags.begin());
  std::rotate(window.axes.begin(), first, first + 1);
  return window;
}

Window Window::on_torus(const Request& request, const Shape& torus) {
  Window window{request, {}, {}, {}};
  for (Index axis = 0; axis < window.ndim(); ++axis) {
    (torus[axis] > 0 ? window.torus_axes : window.axes).push_back(axis);
    if (torus[axis] > 0) window.torus.push_back(torus[axis]);
  }
  return window;
}

std::vector<Reals> Window::torus_frequencies() const {
  std::vector<Reals> frequencies(ndim());
  for (std::size_t i = 0; i < torus.size(); ++i) {
    const Index count = i + 1 == torus.size() ? torus[i] / 2 + 1 : torus[i];
    frequencies[torus_axes[i]] = fourier_frequencies(torus[i], count);
  }
  return frequencies;
}

Index Window::torus_count() const {
  return torus.empty() ? 1 : product(torus) / torus.back() * (torus.back() / 2 + 1);
}

// The coefficients at h and -h are equal, and reversing a flattened centred table swaps them.
Coefficients<double> centred(Coefficients<double> half, const Window& window) {
  const Shape half_shape = half.values.shape();
  Shape shape(half_shape.begin() + 1, half_shape.end());
  const Index size = half.values.size(), width = size / shape[0];
  shape[0] = 2 * shape[0] - 1;
  Tensor<double> whole(shape);
  const auto values = as_array(half.values);
  as_array(whole).head(size) = values.reverse();
  as_array(whole).tail(size) = values;
  as_array(whole).segment(size - width, width) =
      (values.head(width) + values.head(width).reverse()) / 2;

  auto gradient = [half_shape, size, width, axes = window.axes,
                   inner = std::move(half.gradient)](const Tensor<double>& weights) {
    const Tensor<double> turned = transposed(weights, axes);
    Tensor<double> folded(half_shape);
    as_array(folded) = as_array(turned).tail(size) + as_array(turned).head(size).reverse();
    as_array(folded).head(width) /= 2;
    return inner(folded);
  };
  if (!std::is_sorted(window.axes.begin(), window.axes.end())) {
    whole = transposed(whole, inverse_order(window.axes));
  }
  return {std::move(whole), std::move(gradient)};
}

Tensor<double> integrand(const Spectrum& spectrum, Kind kind, const Lines& lines) {
  Tensor<double> out = spectrum.values(lines);
  auto values = as_array(out);
  const double least = kind == Kind::covariance ? 0 : kTiny;
  const bool is_in_range = values.minCoeff() >= least && values.sum() < kHuge;  // False for NaN.
  if (!is_in_range) {
    throw LimitError(
        "The model's spectrum reaches 0 or overflows, so this cannot be computed. Use less extreme "
        "parameters.");
  }
  if (kind == Kind::covariance) values += kTiny;  // No line is all 0, even along a zero of F.
  if (kind == Kind::precision) values = values.inverse();
  if (kind == Kind::cepstrum) values = values.log();
  return out;
}

Reals integrand_gradient(const Spectrum& spectrum, Kind kind, const Lines& lines,
                         const Tensor<double>& values, Tensor<double> weights) {
  if (kind == Kind::precision) as_array(weights) *= -as_array(values).square();
  if (kind == Kind::cepstrum) as_array(weights) *= (-as_array(values)).exp();
  return spectrum.gradient(lines, weights);
}

}  // namespace fieldfit
