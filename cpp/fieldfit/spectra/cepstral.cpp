// The spectrum of a cepstral field: the exponential of a sum of cosines.
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/finite_table.hpp"
#include "fieldfit/spectra/line_polynomial.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kLargestLogarithm =
    690;  // Of a number that floating point holds with room to spare.

// Every lag but 0 counts twice, once for its mirror.
double multiplicity(Index term) { return term == 0 ? 1 : 2; }

Shape span_of(const Polynomial& p) {
  Shape span;
  for (Index axis = 0; axis < p.ndim; ++axis) {
    const auto [lowest, highest] = p.powers(axis);
    span.push_back(std::max(-lowest, highest));
  }
  return span;
}

class Cepstral final : public Spectrum {
 public:
  explicit Cepstral(Polynomial theta)
      : Spectrum(theta.coefficients, span_of(theta)), logarithm_(std::move(theta)) {
    for (Index k = 0; k < logarithm_.terms(); ++k) logarithm_.coefficients[k] *= multiplicity(k);
  }

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return cepstral_spectrum(ndim(), logarithm_.lags, parameters);
  }

  Tensor<double> values(const Lines& lines) const override {
    Tensor<double> out(lines.shape());
    for_each_real_line(logarithm_, lines, 0, [&](LinePolynomial& p, Index cell, double* /*sums*/) {
      exponentiate(p.real);
      std::copy(p.real.begin(), p.real.end(), &out[cell]);
    });
    return out;
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    for_each_real_line(logarithm_, lines, 0, [&](LinePolynomial& p, Index cell, double* /*sums*/) {
      exponentiate(p.real);
      std::copy(p.real.begin(), p.real.end(), &out[cell]);
      as_array(p.real) *= 2;
      for (Index k = 1; k < parameter_count(); ++k) {
        p.add_term(k, p.real.data(), nullptr, out.slice(k) + cell);
      }
    });
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    Reals total = for_each_real_line(
        logarithm_, lines, parameter_count(), [&](LinePolynomial& p, Index cell, double* sums) {
          exponentiate(p.real);
          as_array(p.real) *= as_array(&weights[cell], Index(p.real.size()));
          p.add_term_sums(p.real.data(), nullptr, sums);
        });
    for (Index k = 0; k < parameter_count(); ++k) total[k] *= multiplicity(k);
    return total;
  }

  Coefficients<double> coefficients(const Request& request) const override {
    if (request.kind != Kind::cepstrum || !has_small_span(*this))
      return Spectrum::coefficients(request);
    std::vector<LagTerm> terms;
    for (Index k = 0; k < parameter_count(); ++k) {
      const auto first = logarithm_.lags.begin() + k * ndim();
      terms.push_back({{first, first + ndim()}, parameters()[k], {k, 1}});
      if (k == 0) continue;
      terms.push_back(terms.back());
      for (Index& part : terms.back().lag) part = -part;
    }
    return cropped(finite_table(*this, std::move(terms)), request.max_lag);
  }

 private:
  static void exponentiate(Reals& values) {
    if (!(as_array(values).abs().maxCoeff() <= kLargestLogarithm)) {
      throw LimitError(
          "The cepstral spectrum is beyond the range of floating point. Use smaller coefficients "
          "or, in a fit, a lower order.");
    }
    as_array(values) = as_array(values).exp();
  }

  Polynomial logarithm_;  // Its real part is log F.
};

}  // namespace

SpectrumPtr cepstral_spectrum(Index ndim, const Shape& lags, const Reals& parameters) {
  return std::make_shared<Cepstral>(Polynomial{ndim, lags, parameters});
}

}  // namespace fieldfit
