// What the rules of quadrature share: which coefficients are wanted, and of what integrand.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// A request, with its axes sorted into those that become lags and those that stay in frequency.
// Its table has shape (frequencies of the torus, lags from 0 on axes[0], centred lags on the rest).
struct Window {
  Request request;
  Shape axes;
  Shape torus_axes, torus;  // The axes that stay in frequency, and the number of sites on each.

  // Every axis becomes lags, the one with the longest first.
  static Window over_lags(const Request& request);

  // As Spectrum::partial_coefficients takes them.
  static Window on_torus(const Request& request, const Shape& torus);

  Index ndim() const { return Index(request.max_lag.size()); }
  Index max_lag(std::size_t place) const { return request.max_lag[axes[place]]; }

  // For each axis, the frequencies that the torus keeps there; none on the other axes.
  std::vector<Reals> torus_frequencies() const;
  Index torus_count() const;
};

// The centred table, with the axes in their own order, from that of a window with no torus.
Coefficients<double> centred(Coefficients<double> half, const Window& window);

// F, 1 / F or log F at the nodes. Throws a LimitError if F is out of that function's range.
Tensor<double> integrand(const Spectrum& spectrum, Kind kind, const Lines& lines);

// The derivative of sum(weights * integrand) by each parameter, given the integrand's values.
Reals integrand_gradient(const Spectrum& spectrum, Kind kind, const Lines& lines,
                         const Tensor<double>& values, Tensor<double> weights);

// Frequencies, with the weight that each has in a mean over the torus: that of its line, times that
// of its place along the line.
struct Nodes {
  Lines lines;
  Reals line_weights, along_weights;
};

}  // namespace fieldfit
