#include "fieldfit/spectra/line_polynomial.hpp"

#include "bindings/common.hpp"
#include "fieldfit/spectra/cepstral.hpp"
#include "fieldfit/spectra/line_filter.hpp"
#include "fieldfit/spectra/rational_lines.hpp"
#include "fieldfit/spectra/torus_minimum.hpp"

namespace fieldfit::bindings {
namespace {

using PolynomialArgument = std::pair<Array<Index>, Array<double>>;  // (lags, coefficients)
using LinesArgument =
    std::tuple<Array<double>, Index, Index, Index>;  // (points, axis, size, period)

Polynomial polynomial_of(const PolynomialArgument& argument) {
  const auto& [lags, coefficients] = argument;
  require(lags.ndim() == 2 && coefficients.ndim() == 1 && lags.shape(0) == coefficients.size() &&
              coefficients.size() > 0,
          "a polynomial needs one lag for each coefficient");
  return {lags.data(), coefficients.data(), lags.shape(0), lags.shape(1)};
}

NodeLines lines_of(const LinesArgument& argument, const Polynomial& p, const Polynomial& q) {
  const auto& [points, axis, size, period] = argument;
  require(points.ndim() == 2 && points.shape(1) == p.ndim && q.ndim == p.ndim,
          "the frequencies and the lags differ in dimension");
  require(0 <= axis && axis < p.ndim && 0 < size && size <= period && period < Index{1} << 31,
          "no such line");
  return {points.data(), points.shape(0), axis, size, period};
}

template <typename T, void (*Kernel)(const Polynomial&, const NodeLines&, T*)>
Array<T> on_lines(const PolynomialArgument& polynomial, const LinesArgument& where) {
  const Polynomial p = polynomial_of(polynomial);
  const NodeLines lines = lines_of(where, p, p);
  return filled<T>({lines.count, lines.size}, [&](T* out) { Kernel(p, lines, out); });
}

Array<double> bind_rational(const PolynomialArgument& top, const PolynomialArgument& bottom,
                            double scale, const LinesArgument& where) {
  const Polynomial a = polynomial_of(top), b = polynomial_of(bottom);
  const NodeLines lines = lines_of(where, a, b);
  return filled<double>({lines.count, lines.size},
                        [&](double* out) { rational_spectrum(a, b, scale, lines, out); });
}

Array<double> bind_harmonics(const PolynomialArgument& top, const PolynomialArgument& bottom,
                             const LinesArgument& where) {
  const Polynomial terms = polynomial_of(top), p = polynomial_of(bottom);
  const NodeLines lines = lines_of(where, terms, p);
  return filled<double>({terms.terms, lines.count, lines.size},
                        [&](double* out) { harmonics(terms, p, lines, out); });
}

Array<double> bind_sums(const PolynomialArgument& top, const PolynomialArgument& bottom,
                        const LinesArgument& where, const Array<double>& weights) {
  const Polynomial terms = polynomial_of(top), p = polynomial_of(bottom);
  const NodeLines lines = lines_of(where, terms, p);
  require(shape_of(weights) == Shape{lines.count, lines.size}, "each node needs one weight");
  return filled<double>({terms.terms},
                        [&](double* out) { harmonic_sums(terms, p, lines, weights.data(), out); });
}

void require_short(const Polynomial& p, const NodeLines& lines) {
  for (Index k = 0; k < p.terms; ++k) {
    require(-1000 <= p.lag(k, lines.axis) && p.lag(k, lines.axis) <= 1000, "a lag is too long");
  }
}

Array<Complex> bind_closed_form(const PolynomialArgument& top, const PolynomialArgument& bottom,
                                const LinesArgument& where, Index max_lag, Index max_cells) {
  const Polynomial a = polynomial_of(top), b = polynomial_of(bottom);
  const NodeLines lines = lines_of(where, a, b);
  require_short(a, lines);
  require_short(b, lines);
  require(max_lag >= 0 && 0 <= max_cells && max_cells < Index{1} << 31, "a limit is out of range");
  const auto rows = without_gil([&] { return rational_lines(a, b, lines, max_lag, max_cells); });
  std::size_t lags = 0;
  for (const auto& row : rows) lags = std::max(lags, row.size());
  return filled<Complex>({lines.count, Index(lags)}, [&](Complex* out) {
    for (const auto& row : rows) {
      out = std::fill_n(std::copy(row.begin(), row.end(), out), lags - row.size(), 0.0);
    }
  });
}

Array<double> bind_closed_gradient(const PolynomialArgument& top, const PolynomialArgument& bottom,
                                   const LinesArgument& where, const Array<Complex>& weights) {
  const Polynomial a = polynomial_of(top), b = polynomial_of(bottom);
  const NodeLines lines = lines_of(where, a, b);
  require_short(a, lines);
  require_short(b, lines);
  require(weights.ndim() == 2 && weights.shape(0) == lines.count, "each line needs its weights");
  return filled<double>({a.terms + b.terms}, [&](double* out) {
    rational_lines_gradient(a, b, lines, weights.data(), weights.shape(1), out);
  });
}

Array<double> bind_log_modulus(const PolynomialArgument& polynomial, const LinesArgument& where) {
  const Polynomial p = polynomial_of(polynomial);
  const NodeLines lines = lines_of(where, p, p);
  require_short(p, lines);
  return filled<double>({lines.count}, [&](double* out) { log_modulus_lines(p, lines, out); });
}

py::tuple bind_minimum(const PolynomialArgument& polynomial, double slack, double zero,
                       Index budget) {
  const Polynomial p = polynomial_of(polynomial);
  require(1 <= p.ndim && p.ndim <= 4, "a polynomial has 1 to 4 variables");
  require(budget <= Index{1} << 24, "the budget is too large");
  const TorusMinimum best = without_gil([&] { return torus_minimum(p, slack, zero, budget); });
  return py::make_tuple(best.modulus, copied({p.ndim}, best.frequency.data()), best.proven);
}

Array<double> bind_series(const Array<double>& theta, const Shape& shape) {
  require(theta.ndim() == 2 && shape.size() == 2 && shape[0] > 0 && shape[1] > 0,
          "the series has two variables");
  const Shape order = shape_of(theta);
  return filled<double>(shape,
                        [&](double* out) { exponential_series(theta.data(), order, out, shape); });
}

const Topic topic([](py::module_& module) {
  module.def("polynomial_values", on_lines<Complex, polynomial_values>);
  module.def("cosine_sum", on_lines<double, cosine_sum>);
  module.def("rational_spectrum", bind_rational);
  module.def("harmonics", bind_harmonics);
  module.def("harmonic_sums", bind_sums);
  py::register_local_exception<RootOnCircle>(module, "RootOnCircle");
  module.def("rational_lines", bind_closed_form);
  module.def("rational_lines_gradient", bind_closed_gradient);
  module.def("log_modulus_lines", bind_log_modulus);
  module.def("torus_minimum", bind_minimum);
  module.def("exponential_series", bind_series);
});

}  // namespace
}  // namespace fieldfit::bindings
