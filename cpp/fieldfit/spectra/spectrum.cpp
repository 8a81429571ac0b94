#include "fieldfit/spectra/spectrum.hpp"

#include "fieldfit/spectra/panels.hpp"
#include "fieldfit/spectra/quadrature.hpp"

namespace fieldfit {
namespace {

template <typename T>
Coefficients<T> integrate(const Spectrum& spectrum, const Window& window) {
  return spectrum.has_kink(window.request.kind) ? integrate_on_panels<T>(spectrum, window)
                                                : integrate_on_mesh<T>(spectrum, window);
}

}  // namespace

Coefficients<double> Spectrum::coefficients(const Request& request) const {
  const Window window = Window::over_lags(request);
  return centred(integrate<double>(*this, window), window);
}

Coefficients<Complex> Spectrum::partial_coefficients(const Request& request,
                                                     const Shape& torus) const {
  return integrate<Complex>(*this, Window::on_torus(request, torus));
}

bool Spectrum::is_inside(const Mask& free) const {
  const std::vector<Margin> all = margins(free);
  return std::all_of(all.begin(), all.end(), [](const Margin& margin) { return margin.value > 0; });
}

}  // namespace fieldfit
