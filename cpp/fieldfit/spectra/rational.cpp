// The spectrum of an ARMA field: sigma2 |a(z) / b(z)|^2.
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/finite_table.hpp"
#include "fieldfit/spectra/line_polynomial.hpp"
#include "fieldfit/spectra/peaks.hpp"
#include "fieldfit/spectra/rational_lines.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

auto squared(const LinePolynomial& p) {
  return as_array(p.real).square() + as_array(p.imag).square();
}

// The AR or the MA side: 1 + sign * (a parameter for each term) z^lag.
struct Side {
  Polynomial polynomial;
  Shape places;  // Of the parameter of each term but the first.
  double sign;

  static Side of(Index ndim, const Terms& terms, double sign) {
    Shape lags(ndim, 0);
    lags.insert(lags.end(), terms.lags.begin(), terms.lags.end());
    return {{ndim, lags, Reals(terms.places.size() + 1, 1.0)}, terms.places, sign};
  }

  bool empty() const { return places.empty(); }

  Side at(const Reals& parameters) const {
    Side side = *this;
    for (std::size_t k = 0; k < places.size(); ++k) {
      side.polynomial.coefficients[k + 1] = sign * parameters[places[k]];
    }
    return side;
  }

  // Adds derivatives by the polynomial's coefficients, times a factor, to those by the parameters.
  void add_slopes(const double* by_term, double factor, double* by_parameter) const {
    for (std::size_t k = 0; k < places.size(); ++k) {
      by_parameter[places[k]] += sign * factor * by_term[k + 1];
    }
  }

  bool is_free(const Mask& free) const {
    return std::any_of(places.begin(), places.end(), [&](Index place) { return free[place]; });
  }

  // Whether every lag follows 0 in lexicographic order.
  bool is_unilateral() const {
    const auto zero = polynomial.lags.begin(), end = polynomial.lags.end();
    for (auto lag = zero + polynomial.ndim; lag != end; lag += polynomial.ndim) {
      if (std::lexicographical_compare(lag, lag + polynomial.ndim, zero, zero + polynomial.ndim))
        return false;
    }
    return true;
  }
};

Shape span_of(const Side& ar, const Side& ma) {
  Shape span(ar.polynomial.ndim);
  for (const Side* side : {&ar, &ma}) {
    for (Index axis = 0; axis < Index(span.size()); ++axis) {
      const auto [lowest, highest] = side->polynomial.powers(axis);
      span[axis] = std::max(span[axis], highest - lowest);
    }
  }
  return span;
}

class Rational final : public Spectrum {
 public:
  Rational(const Side& ar, const Side& ma, double closest, const Reals& parameters)
      : Spectrum(parameters, span_of(ar, ma)),
        ar_(ar.at(parameters)),
        ma_(ma.at(parameters)),
        closest_(closest) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return std::make_shared<Rational>(ar_, ma_, closest_, parameters);
  }

  Tensor<double> values(const Lines& lines) const override {
    Tensor<double> out(lines.shape());
    for_each_line(lines, 0, [&](auto& a, auto& b, Index cell, double* /*sums*/) {
      as_array(&out[cell], Index(a.real.size())) = sigma2() * squared(a) / squared(b);
    });
    return out;
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    for_each_line(lines, 0, [&](auto& a, auto& b, Index cell, double* /*sums*/) {
      const auto size = Index(a.real.size());
      double* by_scale = out.slice(parameter_count() - 1) + cell;
      as_array(by_scale, size) = 1;
      to_slopes(a, b, by_scale);
      for (auto [side, p] : {std::pair(&ar_, &b), std::pair(&ma_, &a)}) {
        for (std::size_t k = 0; k < side->places.size(); ++k) {
          p->add_term(Index(k) + 1, p->real.data(), p->imag.data(),
                      out.slice(side->places[k]) + cell);
        }
      }
    });
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    Tensor<double> by_scale = weights;
    const Index terms = ar_.polynomial.terms();
    const Reals by_term = for_each_line(
        lines, terms + ma_.polynomial.terms(), [&](auto& a, auto& b, Index cell, double* sums) {
          to_slopes(a, b, &by_scale[cell]);
          if (!ar_.empty()) b.add_term_sums(b.real.data(), b.imag.data(), sums);
          if (!ma_.empty()) a.add_term_sums(a.real.data(), a.imag.data(), sums + terms);
        });
    Reals total(parameter_count());
    ar_.add_slopes(by_term.data(), ar_.sign, total.data());
    ma_.add_slopes(by_term.data() + terms, ma_.sign, total.data());
    total.back() = as_array(by_scale).sum();
    return total;
  }

  Coefficients<double> coefficients(const Request& request) const override {
    const Shape& lags = request.max_lag;
    if (request.kind == Kind::cepstrum) {
      // <log F> is log sigma2 for a causal, invertible model, however near an edge it is.
      if (*std::max_element(lags.begin(), lags.end()) == 0 && is_causal_and_invertible()) {
        return mean_logarithm();
      }
      return Spectrum::coefficients(request);
    }
    if (request.kind == Kind::precision) {
      if (auto finite = finite_precision()) return cropped(std::move(*finite), lags);
    }
    const Side& poles = request.kind == Kind::covariance ? ar_ : ma_;
    if (!poles.empty()) {
      Reals unit = parameters();
      unit.back() = 1;
      const Rational alone(poles, Side::of(ndim(), {}, 1), 0, unit);
      if (auto found = peaked_coefficients(*this, request, poles.polynomial, alone)) return *found;
    }
    return Spectrum::coefficients(request);
  }

  std::optional<Coefficients<double>> finite_precision() const override {
    if (!ma_.empty() || !has_small_span(*this)) return std::nullopt;
    const Polynomial& b = ar_.polynomial;
    const auto place = [&](Index k) { return k > 0 ? ar_.places[k - 1] : -1; };
    std::vector<LagTerm> terms;
    for (Index j = 0; j < b.terms(); ++j) {
      for (Index k = 0; k < b.terms(); ++k) {
        Shape lag(ndim());
        for (Index axis = 0; axis < ndim(); ++axis) lag[axis] = b.lag(j, axis) - b.lag(k, axis);
        const double first = b.coefficients[j], second = b.coefficients[k];
        terms.push_back({std::move(lag), first * second, {place(j), -second}, {place(k), -first}});
      }
    }
    return finite_table(*this, std::move(terms), parameter_count() - 1);
  }

  std::optional<Coefficients<Complex>> line_coefficients(const Lines& lines,
                                                         const Request& request) const override {
    if (span()[lines.axis] > kLongestClosedForm) return std::nullopt;
    if (request.kind == Kind::cepstrum) {
      if (request.max_lag[lines.axis] > 0) return std::nullopt;
      return line_logarithms(lines);
    }
    const bool is_inverse = request.kind == Kind::precision;
    const Side *top = is_inverse ? &ar_ : &ma_, *bottom = is_inverse ? &ma_ : &ar_;
    const double factor = is_inverse ? 1 / sigma2() : sigma2();
    Tensor<Complex> values = rational_lines(top->polynomial, bottom->polynomial, lines,
                                            request.max_lag[lines.axis], request.accuracy);
    as_array(values) *= factor;
    auto gradient = [this, top, bottom, factor, is_inverse, lines](const Tensor<Complex>& weights) {
      const Reals by_term =
          rational_lines_gradient(top->polynomial, bottom->polynomial, lines, weights);
      Reals total(parameter_count());
      top->add_slopes(by_term.data(), factor, total.data());
      bottom->add_slopes(by_term.data() + top->polynomial.terms(), factor, total.data());
      // The sum is quadratic in the numerator's coefficients, which gives it by Euler's identity.
      const Reals& c = top->polynomial.coefficients;
      const double sum = factor * std::inner_product(c.begin(), c.end(), by_term.begin(), 0.0) / 2;
      total.back() = (is_inverse ? -sum : sum) / sigma2();
      return total;
    };
    return Coefficients<Complex>{std::move(values), std::move(gradient)};
  }

  std::optional<Tensor<Complex>> transfer(const Lines& lines) const override {
    Tensor<Complex> out(lines.shape());
    const double scale = std::sqrt(sigma2());
    for_each_line(lines, 0, [&](auto& a, auto& b, Index cell, double* /*sums*/) {
      for (std::size_t m = 0; m < a.real.size(); ++m) {
        const double factor = scale / (b.real[m] * b.real[m] + b.imag[m] * b.imag[m]);
        out[cell + Index(m)] = factor * times({a.real[m], a.imag[m]}, {b.real[m], -b.imag[m]});
      }
    });
    return out;
  }

  bool has_zero() const override { return ma_.polynomial.has_zero(); }

  std::vector<Margin> margins(const Mask& free) const override {
    std::vector<Margin> out;
    if (ar_.is_free(free)) {
      out.push_back(margin(ar_, closest_, "the AR part stops being stationary and causal"));
    }
    if (ma_.is_free(free)) out.push_back(margin(ma_, 0, "the MA part stops being invertible"));
    return out;
  }

  bool is_inside(const Mask& free) const override {
    const auto is_clear = [&](const Side& side, double closest) {
      const Polynomial& p = side.polynomial;
      return !side.is_free(free) || (p.is_centred() && (closest == 0 || !p.dip(2 * closest) ||
                                                        p.minimum().value > closest));
    };
    return is_clear(ar_, closest_) && is_clear(ma_, 0);
  }

 private:
  double sigma2() const { return parameters().back(); }

  // Calls visit(a, b, first cell, sums) with both polynomials evaluated on each piece of each line.
  template <typename Visit>
  Reals for_each_line(const Lines& lines, Index sums, Visit visit) const {
    const auto work = double(4 * (ar_.polynomial.terms() + ma_.polynomial.terms()));
    return for_each_block(lines, work, sums, [&](const NodeBlock& block, double* own) {
      LinePolynomial a(ma_.polynomial, lines, block), b(ar_.polynomial, lines, block);
      for (Index line = block.first; line < block.last; ++line) {
        a.evaluate(line, true);
        b.evaluate(line, true);
        visit(a, b, line * lines.size() + block.start, own);
      }
    });
  }

  // For F times `weights`: replaces the weights by the derivative by sigma2, and each polynomial's
  // values by the factors of Re z^h and Im z^h in the derivative by its parameter at lag h.
  void to_slopes(LinePolynomial& a, LinePolynomial& b, double* weights) const {
    const double twice = 2 * sigma2();
    double *a_real = a.real.data(), *a_imag = a.imag.data();
    double *b_real = b.real.data(), *b_imag = b.imag.data();
    for (std::size_t m = 0, size = a.real.size(); m < size; ++m) {
      const double inverse = 1 / (b_real[m] * b_real[m] + b_imag[m] * b_imag[m]);
      const double on_a = twice * weights[m] * inverse;
      weights[m] *= (a_real[m] * a_real[m] + a_imag[m] * a_imag[m]) * inverse;
      const double on_b = twice * weights[m] * inverse;
      a_real[m] *= on_a;
      a_imag[m] *= on_a;
      b_real[m] *= on_b;
      b_imag[m] *= on_b;
    }
  }

  bool is_causal_and_invertible() const {
    return ar_.is_unilateral() && ma_.is_unilateral() && ar_.polynomial.is_centred() &&
           ma_.polynomial.is_centred();
  }

  Coefficients<double> mean_logarithm() const {
    Tensor<double> mean(Shape(ndim(), 1));
    mean[0] = std::log(sigma2());
    return {std::move(mean), [this](const Tensor<double>& weights) {
              Reals total(parameter_count());
              total.back() = weights[0] / sigma2();
              return total;
            }};
  }

  // The mean of log F along each line.
  Coefficients<Complex> line_logarithms(const Lines& lines) const {
    const Reals of_a = log_modulus_lines(ma_.polynomial, lines);
    const Reals of_b = log_modulus_lines(ar_.polynomial, lines);
    Tensor<Complex> means({lines.count(), 1});
    for (Index i = 0; i < lines.count(); ++i) means[i] = of_a[i] - of_b[i] + std::log(sigma2());
    auto gradient = [this, lines](const Tensor<Complex>& weights) {
      // d log |p|^2 = d|p|^2 / |p|^2, which is the numerator's part of the derivative of |p / p|^2.
      Reals total(parameter_count());
      for (const Side* side : {&ar_, &ma_}) {
        if (side->empty()) continue;
        const Reals by_term =
            rational_lines_gradient(side->polynomial, side->polynomial, lines, weights);
        side->add_slopes(by_term.data(), side == &ar_ ? -1 : 1, total.data());
      }
      total.back() = as_array(weights).real().sum() / sigma2();
      return total;
    };
    return {std::move(means), std::move(gradient)};
  }

  Margin margin(const Side& side, double closest, const char* edge) const {
    const Polynomial& p = side.polynomial;
    const std::vector<Modulus> corners = p.corners();
    Margin out{-closest, Reals(parameter_count()), edge};
    if (p.is_centred()) {
      const Modulus least = p.minimum();
      out.value += least.value;
      side.add_slopes(least.slopes.data(), 1, out.gradient.data());
    }
    out.corner_gradients = Tensor<double>({Index(corners.size()), parameter_count()});
    for (const Modulus& corner : corners) {
      side.add_slopes(corner.slopes.data(), 1,
                      out.corner_gradients.slice(Index(out.corner_values.size())));
      out.corner_values.push_back(corner.value - closest);
    }
    return out;
  }

  Side ar_, ma_;
  double closest_;
};

}  // namespace

SpectrumPtr rational_spectrum(Index ndim, const Terms& ar, const Terms& ma, double closest,
                              const Reals& parameters) {
  return std::make_shared<Rational>(Side::of(ndim, ar, -1), Side::of(ndim, ma, 1), closest,
                                    parameters);
}

}  // namespace fieldfit
