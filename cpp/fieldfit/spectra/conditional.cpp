// The spectrum of a conditional autoregression: sigma2 / D, with D = 1 - 2 sum car[h] cos h .
// lambda.
#include "fieldfit/spectra/conditional_lines.hpp"
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/finite_table.hpp"
#include "fieldfit/spectra/line_polynomial.hpp"
#include "fieldfit/spectra/peaks.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// D as a polynomial that is real on the torus: 1, then the lags, then their mirrors.
Polynomial denominator_of(Index ndim, const Shape& lags, const Reals& parameters) {
  Polynomial d{ndim, Shape(ndim, 0), {1}};
  for (const Index sign : {1, -1}) {
    for (const Index lag : lags) d.lags.push_back(sign * lag);
    for (std::size_t k = 0; k + 1 < parameters.size(); ++k)
      d.coefficients.push_back(-parameters[k]);
  }
  return d;
}

Shape span_of(const Polynomial& d) {
  Shape span;
  for (Index axis = 0; axis < d.ndim; ++axis) span.push_back(d.powers(axis).second);
  return span;
}

class Conditional final : public Spectrum {
 public:
  Conditional(Polynomial denominator, Shape lags, double closest, const Reals& parameters)
      : Spectrum(parameters, span_of(denominator)),
        denominator_(std::move(denominator)),
        lags_(std::move(lags)),
        closest_(closest) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return conditional_spectrum(ndim(), lags_, closest_, parameters);
  }

  Tensor<double> values(const Lines& lines) const override {
    Tensor<double> out(lines.shape());
    for_each_real_line(denominator_, lines, 0,
                       [&](LinePolynomial& d, Index cell, double* /*sums*/) {
                         as_array(&out[cell], Index(d.real.size())) = sigma2() / as_array(d.real);
                       });
    return out;
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    for_each_real_line(denominator_, lines, 0,
                       [&](LinePolynomial& d, Index cell, double* /*sums*/) {
                         auto by_scale = as_array(out.slice(terms()) + cell, Index(d.real.size()));
                         by_scale = as_array(d.real).inverse();
                         as_array(d.real) = 2 * sigma2() * by_scale.square();
                         for (Index k = 0; k < terms(); ++k)
                           d.add_term(k + 1, d.real.data(), nullptr, out.slice(k) + cell);
                       });
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    const Index count = denominator_.terms();
    const Reals sums = for_each_real_line(
        denominator_, lines, count + 1, [&](LinePolynomial& d, Index cell, double* own) {
          const auto weight = as_array(&weights[cell], Index(d.real.size()));
          own[count] += (weight / as_array(d.real)).sum();
          as_array(d.real) = 2 * sigma2() * weight / as_array(d.real).square();
          d.add_term_sums(d.real.data(), nullptr, own);
        });
    Reals total(sums.begin() + 1, sums.begin() + 1 + terms());
    total.push_back(sums.back());
    return total;
  }

  Coefficients<double> coefficients(const Request& request) const override {
    if (request.kind == Kind::precision) {
      if (auto finite = finite_precision()) return cropped(std::move(*finite), request.max_lag);
    }
    if (request.kind == Kind::covariance) {
      if (auto found = peaked_coefficients(*this, request, denominator_, *this)) return *found;
    }
    return Spectrum::coefficients(request);
  }

  std::optional<Coefficients<double>> finite_precision() const override {
    if (!has_small_span(*this)) return std::nullopt;
    std::vector<LagTerm> table;
    for (Index k = 0; k < denominator_.terms(); ++k) {
      const auto lag = denominator_.lags.begin() + k * ndim();
      const Index place = k == 0 ? -1 : (k - 1) % terms();
      table.push_back({{lag, lag + ndim()}, denominator_.coefficients[k], {place, -1}});
    }
    return finite_table(*this, std::move(table), terms());
  }

  std::optional<Coefficients<Complex>> line_coefficients(const Lines& lines,
                                                         const Request& request) const override {
    if (request.kind != Kind::covariance) return std::nullopt;
    const Polynomial car{ndim(), lags_, Reals(parameters().begin(), parameters().end() - 1)};
    return conditional_lines(car, sigma2(), lines, request);
  }

  // The root of D's least value is about one over the correlations' range.
  std::vector<Margin> margins(const Mask& free) const override {
    if (std::find(free.begin(), free.end() - 1, true) == free.end() - 1) return {};
    Margin out{-closest_, Reals(parameter_count()), "the CAR stops being stationary"};
    const auto rooted = [&](const Modulus& modulus, double* gradient) {
      const double root = std::sqrt(modulus.value);
      for (Index k = 0; k < terms(); ++k)
        gradient[k] = root > 0 ? -modulus.slopes[k + 1] / root : 0;
      return root - closest_;
    };
    if (!denominator_.has_zero()) out.value = rooted(denominator_.minimum(), out.gradient.data());
    const std::vector<Modulus> corners = denominator_.corners();
    out.corner_gradients = Tensor<double>({Index(corners.size()), parameter_count()});
    for (std::size_t i = 0; i < corners.size(); ++i) {
      out.corner_values.push_back(rooted(corners[i], out.corner_gradients.slice(Index(i))));
    }
    return {std::move(out)};
  }

 private:
  Index terms() const { return parameter_count() - 1; }
  double sigma2() const { return parameters().back(); }

  Polynomial denominator_;
  Shape lags_;
  double closest_;
};

}  // namespace

SpectrumPtr conditional_spectrum(Index ndim, const Shape& lags, double closest,
                                 const Reals& parameters) {
  return std::make_shared<Conditional>(denominator_of(ndim, lags, parameters), lags, closest,
                                       parameters);
}

}  // namespace fieldfit
