// A spectrum that the caller computes, of which nothing is known but its values.
#include <array>
#include <atomic>

#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/window.hpp"
#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// A periodic function's coefficients have died out, to rounding, well within a line of this length.
constexpr Index kFineLine = 4096;

class FunctionSpectrum final : public Spectrum {
 public:
  FunctionSpectrum(SpectrumFunctions functions, const Shape& span, const Reals& parameters)
      : Spectrum(parameters, span), functions_(std::move(functions)) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return function_spectrum(functions_, span(), parameters);
  }

  Tensor<double> values(const Lines& lines) const override {
    return functions_.values(parameters(), lines);
  }

  Tensor<double> slopes(const Lines& lines) const override {
    return functions_.slopes(parameters(), lines);
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    const Tensor<double> all = slopes(lines);
    Reals total(parameter_count());
    as_array(total) = as_matrix(all) * as_array(weights).matrix();
    return total;
  }

  bool has_kink(Kind kind) const override {
    std::atomic<Verdict>& known = kinks_[std::size_t(kind)];
    if (known == Verdict::unknown) known = finds_kink(kind) ? Verdict::yes : Verdict::no;
    return known == Verdict::yes;
  }

 private:
  enum class Verdict : char { unknown, no, yes };

  // For each axis, two fine lines along it: one through 0, and one far from any symmetry.
  bool finds_kink(Kind kind) const {
    for (Index axis = 0; axis < ndim(); ++axis) {
      Lines lines{Tensor<double>({2, ndim()}), axis, fourier_frequencies(kFineLine, kFineLine),
                  kFineLine};
      for (Index i = 0; i < ndim(); ++i) lines.points(1, i) = i == axis ? 0 : 0.9 + double(i) / 3;
      const Tensor<double> along = integrand(*this, kind, lines);
      Tensor<Complex> transform({2, kFineLine / 2 + 1});
      fft_real(along.data(), transform.data(), along.shape(), 1, 1.0 / kFineLine);
      const double size =
          std::max(as_array(along).abs().maxCoeff(), kind == Kind::cepstrum ? 1.0 : 0.0);
      const auto tail = as_matrix(transform).rightCols(kFineLine / 8 + 1) / size;
      if (tail.cwiseAbs2().maxCoeff() > 1e-30) return true;
    }
    return false;
  }

  SpectrumFunctions functions_;
  mutable std::array<std::atomic<Verdict>, 3> kinks_{};  // By kind, since each look calls back.
};

}  // namespace

SpectrumPtr function_spectrum(const SpectrumFunctions& functions, const Shape& span,
                              const Reals& parameters) {
  return std::make_shared<FunctionSpectrum>(functions, span, parameters);
}

}  // namespace fieldfit
