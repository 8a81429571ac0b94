// Fourier coefficients of a spectrum that is not smooth on the torus.
//
// A formula such as 1 / (kappa^2 + |lambda|^2) has a kink where pi meets -pi, and there the
// trapezoid rule's error falls only as the square of its step. So each axis is cut into panels, on
// which Legendre polynomials interpolate the integrand. Their products with exp(i h lambda) have
// exact integrals, the spherical Bessel functions, so the nodes need not resolve the lags (Filon's
// idea). A panel is halved until its two halves give the same integrals as it does.
#pragma once

#include "fieldfit/spectra/window.hpp"

namespace fieldfit {

// The table of a window. T is Complex if the window has a torus, and otherwise double.
template <typename T>
Coefficients<T> integrate_on_panels(const Spectrum& spectrum, const Window& window);

// The nodes on which a window with no torus converges.
Nodes panel_nodes(const Spectrum& spectrum, const Window& window);

}  // namespace fieldfit
