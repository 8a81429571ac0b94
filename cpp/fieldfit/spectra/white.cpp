// The spectrum of white noise, which is its variance.
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/window.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

class White final : public Spectrum {
 public:
  White(Index ndim, double variance) : Spectrum({variance}, Shape(ndim, 0)) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return white_spectrum(ndim(), parameters[0]);
  }

  Tensor<double> values(const Lines& lines) const override {
    return filled(lines.shape(), variance());
  }

  Tensor<double> slopes(const Lines& lines) const override {
    return filled({1, lines.count(), lines.size()}, 1.0);
  }

  Reals gradient(const Lines& /*lines*/, const Tensor<double>& weights) const override {
    return {as_array(weights).sum()};
  }

  Coefficients<double> coefficients(const Request& request) const override {
    if (request.kind != Kind::covariance) return Spectrum::coefficients(request);
    return covariances<double>(Shape(ndim(), 1));
  }

  Coefficients<Complex> partial_coefficients(const Request& request,
                                             const Shape& torus) const override {
    if (request.kind != Kind::covariance) return Spectrum::partial_coefficients(request, torus);
    const Window window = Window::on_torus(request, torus);
    Shape shape(1 + window.axes.size(), 1);
    shape[0] = window.torus_count();
    return covariances<Complex>(shape);
  }

  bool has_zero() const override { return variance() == 0; }

  std::vector<Tensor<double>> products(const Shape& lattice) const override {
    std::vector<Tensor<double>> factors;
    for (const Index side : lattice) {
      factors.emplace_back(Shape{1, side})[0] = 1;
    }
    factors[0][0] = variance();
    return factors;
  }

 private:
  double variance() const { return parameters()[0]; }

  template <typename T>
  static Tensor<T> filled(const Shape& shape, T value) {
    Tensor<T> out(shape);
    std::fill(out.begin(), out.end(), value);
    return out;
  }

  template <typename T>
  Coefficients<T> covariances(const Shape& shape) const {
    return {filled<T>(shape, variance()),
            [](const Tensor<T>& weights) { return Reals{as_array(weights).real().sum()}; }};
  }
};

}  // namespace

SpectrumPtr white_spectrum(Index ndim, double variance) {
  return std::make_shared<White>(ndim, variance);
}

}  // namespace fieldfit
