// The functions that make a spectrum, and those on a model's polynomials.
#include "fieldfit/spectra/families.hpp"

#include "bindings/common.hpp"
#include "bindings/errors.hpp"
#include "fieldfit/spectra/ma_factors.hpp"
#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit::bindings {
namespace {

constexpr Index kLongestLag = 1'000'000;

void require_ndim(Index ndim) { require(1 <= ndim && ndim <= 4, "a lattice has 1 to 4 axes"); }

// Lags of shape (count, ndim), flattened.
Shape flat_lags(const Array<Index>& lags, Index count) {
  require(lags.ndim() == 2 && lags.shape(0) == count, "each coefficient needs one lag");
  require_ndim(lags.shape(1));
  const Shape flat(lags.data(), lags.data() + lags.size());
  for (const Index lag : flat)
    require(-kLongestLag <= lag && lag <= kLongestLag, "a lag is too long");
  return flat;
}

Polynomial polynomial_of(const Array<Index>& lags, const Reals& coefficients) {
  require(!coefficients.empty(), "a polynomial needs a term");
  Shape flat = flat_lags(lags, Index(coefficients.size()));
  return {lags.shape(1), std::move(flat), coefficients};
}

using TermsArgument = std::pair<Array<Index>, Shape>;  // lags, places

SpectrumPtr bind_rational(const TermsArgument& ar, const TermsArgument& ma, double closest,
                          const Reals& parameters) {
  const auto terms = [&](const TermsArgument& side) {
    for (const Index place : side.second) {
      require(0 <= place && place < Index(parameters.size()) - 1, "a lag has no parameter");
    }
    return Terms{flat_lags(side.first, Index(side.second.size())), side.second};
  };
  const Terms of_ar = terms(ar), of_ma = terms(ma);
  require(!parameters.empty() && ar.first.shape(1) == ma.first.shape(1),
          "the lags differ in dimension");
  return rational_spectrum(ar.first.shape(1), of_ar, of_ma, closest, parameters);
}

SpectrumPtr bind_conditional(const Array<Index>& lags, double closest, const Reals& parameters) {
  const Shape flat = flat_lags(lags, Index(parameters.size()) - 1);
  return conditional_spectrum(lags.shape(1), flat, closest, parameters);
}

SpectrumPtr bind_cepstral(const Array<Index>& lags, const Reals& parameters) {
  const Polynomial theta = polynomial_of(lags, parameters);
  return cepstral_spectrum(theta.ndim, theta.lags, parameters);
}

SpectrumPtr bind_matern(Index ndim, double nu, const Reals& parameters) {
  require_ndim(ndim);
  require(parameters.size() == 2 || Index(parameters.size()) == ndim + 1,
          "each axis needs a length");
  require(1e-3 <= nu && nu <= 1e3, "the smoothness is out of range");
  return matern_spectrum(ndim, nu, parameters);
}

SpectrumPtr bind_white(Index ndim, double variance) {
  require_ndim(ndim);
  return white_spectrum(ndim, variance);
}

void require_place(const SpectrumPtr& spectrum, Index place) {
  require(spectrum && -1 <= place && place < spectrum->parameter_count(), "no such parameter");
}

using SummandArgument = std::tuple<SpectrumPtr, Index, std::string>;

SpectrumPtr bind_sum(const SummandArgument& first, const SummandArgument& second) {
  const auto summand = [](const SummandArgument& argument) {
    const auto& [spectrum, scale, edge] = argument;
    require_place(spectrum, scale);
    return Summand{spectrum, scale, edge};
  };
  const Summand a = summand(first), b = summand(second);
  require(a.spectrum->ndim() == b.spectrum->ndim(), "the terms differ in dimension");
  return sum_spectrum(a, b);
}

SpectrumPtr bind_product(const std::vector<std::pair<SpectrumPtr, Index>>& arguments,
                         double sigma2) {
  require_ndim(Index(arguments.size()));
  std::vector<Factor> factors;
  for (const auto& [spectrum, held] : arguments) {
    require_place(spectrum, held);
    require(spectrum->ndim() == 1, "a factor has one dimension");
    factors.push_back({spectrum, held});
  }
  return product_spectrum(factors, sigma2);
}

// Calls function(parameters, points, axis, along) from any thread. With `layers`, the result has an
// axis for the parameters before those of the nodes.
class PythonFunction {
 public:
  PythonFunction(py::function function, bool layers)
      : function_(new py::function(std::move(function)),
                  [](py::function* held) {
                    const py::gil_scoped_acquire gil;
                    delete held;
                  }),
        layers_(layers) {}

  Tensor<double> operator()(const Reals& parameters, const Lines& lines) const {
    const py::gil_scoped_acquire gil;
    Shape shape = lines.shape();
    if (layers_) shape.insert(shape.begin(), Index(parameters.size()));
    try {
      auto out =
          (*function_)(parameters, lines.points, lines.axis, lines.along).cast<Tensor<double>>();
      require(out.shape() == shape, "the spectrum's function must give a value for each node");
      return out;
    } catch (const py::error_already_set& error) {
      if (error.matches(limit_error_class())) throw PythonLimitError(error);
      throw;
    }
  }

 private:
  std::shared_ptr<py::function> function_;
  bool layers_;
};

SpectrumPtr bind_function(py::function values, py::function slopes, const Shape& span,
                          const Reals& parameters) {
  require_ndim(Index(span.size()));
  require(!parameters.empty(), "a spectrum needs a parameter");
  for (const Index lag : span) require(0 <= lag && lag <= kLongestLag, "the span is out of range");
  return function_spectrum(
      {PythonFunction(std::move(values), false), PythonFunction(std::move(slopes), true)}, span,
      parameters);
}

template <bool (Polynomial::*Test)() const>
bool polynomial_test(const Array<Index>& lags, const Reals& coefficients) {
  const Polynomial p = polynomial_of(lags, coefficients);
  return without_gil([&] { return (p.*Test)(); });
}

Array<double> bind_series(const Array<double>& theta, const Shape& shape) {
  require(theta.ndim() == 2 && shape.size() == 2 && shape[0] > 0 && shape[1] > 0,
          "the series has two variables");
  const Shape order = shape_of(theta);
  return filled<double>(shape,
                        [&](double* out) { exponential_series(theta.data(), order, out, shape); });
}

const Topic topic([](py::module_& module) {
  module.def("rational_spectrum", bind_rational);
  module.def("conditional_spectrum", bind_conditional);
  module.def("cepstral_spectrum", bind_cepstral);
  module.def("matern_spectrum", bind_matern);
  module.def("white_spectrum", bind_white);
  module.def("sum_spectrum", bind_sum);
  module.def("product_spectrum", bind_product);
  module.def("function_spectrum", bind_function);
  module.def("polynomial_has_zero", polynomial_test<&Polynomial::has_zero>);
  module.def("polynomial_is_centred", polynomial_test<&Polynomial::is_centred>);
  module.def("exponential_series", bind_series);
});

}  // namespace
}  // namespace fieldfit::bindings
