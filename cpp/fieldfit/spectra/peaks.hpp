// A few Fourier coefficients of a rational spectrum that is near a pole.
//
// A periodic mesh must be as long as the correlations, however small the lattice. Here one axis is
// integrated in closed form, and the others by Gauss's rule on panels that shrink towards the
// peaks, so the cost grows only with the logarithm of the range.
#pragma once

#include "fieldfit/spectra/polynomial.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// The centred table, or nothing where a mesh suits it better. The integrand has this `denominator`.
// The panels follow the covariances of `poles`, the spectrum of the denominator alone, in which no
// zero of the numerator can hide a peak.
std::optional<Coefficients<double>> peaked_coefficients(const Spectrum& spectrum,
                                                        const Request& request,
                                                        const Polynomial& denominator,
                                                        const Spectrum& poles);

}  // namespace fieldfit
