// Fourier coefficients of a smooth spectrum, its inverse or its logarithm, with their gradients.
//
// The trapezoid rule on a periodic mesh converges geometrically, and its error is the coefficients'
// tail wrapped round. So a mesh grows until that tail is negligible.
#pragma once

#include "fieldfit/spectra/window.hpp"

namespace fieldfit {

// The table of a window. T is Complex if the window has a torus, and otherwise double.
template <typename T>
Coefficients<T> integrate_on_mesh(const Spectrum& spectrum, const Window& window);

// The mesh on which a window with no torus converges.
std::vector<Nodes> mesh_nodes(const Spectrum& spectrum, const Window& window);

}  // namespace fieldfit
