// Fourier coefficients along parallel lines of frequencies, by the trapezoid rule or in closed
// form.
//
// Each line gets as many nodes as it needs: near a unit root only the few through the peak get
// long.
#pragma once

#include "fieldfit/spectra/mesh_size.hpp"
#include "fieldfit/spectra/window.hpp"

namespace fieldfit {

// The most frequencies of any one quadrature: a complex value at each takes 1 GiB.
inline constexpr Index kMostNodes = Index{1} << 26;

// Throws a LimitError if a mesh would have more than that.
void check_nodes(double count);

// What a request asks of the mesh on one axis.
AxisGoal axis_goal(const Spectrum& spectrum, const Request& request, Index axis);

// Some of the lines, all of one length, with their coefficients from lag 0.
struct LineGroup {
  Shape rows;
  std::shared_ptr<const Lines> lines;  // With no nodes if the closed form was used.
  Coefficients<Complex> coefficients;
};

// Integrates every line through `points` along `axis`.
std::vector<LineGroup> integrate_lines(const Spectrum& spectrum, const Request& request,
                                       Tensor<double> points, Index axis, bool use_closed_form);

}  // namespace fieldfit
