// The information per site that a spectrum carries about its parameters.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// With d the gradient of log F and <.> the mean over frequencies, phi = <d d'> and xi = <d>. An
// efficient estimate from N sites has covariance 2 phi^-1 / N.
struct Information {
  Tensor<double> phi;
  Reals xi;
};

// The means are within about `accuracy`, on a mesh no finer than a few times what the lattice
// resolves.
Information information(const Spectrum& spectrum, const Shape& lattice, double accuracy);

// The means are over the Fourier frequencies of the lattice.
Information mesh_information(const Spectrum& spectrum, const Shape& lattice);

// The gradient of log F at the nodes, of shape (parameters, count, size).
Tensor<double> log_slopes(const Spectrum& spectrum, const Lines& lines);

}  // namespace fieldfit
