// Fourier coefficients of a rational spectrum along lines of frequencies, in closed form.
//
// Along a line, |a / b|^2 is the spectrum of a complex ARMA series. Its autocovariances cost the
// same however near b's roots are to the unit circle, where a mesh would need millions of points.
// Only the points and the axis of the lines matter here.
#pragma once

#include "fieldfit/spectra/lines.hpp"
#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit {

// The work for each line grows with the square of the polynomials' span, so they must be this
// short.
inline constexpr Index kLongestClosedForm = 400;

// For each line, the coefficients of |a / b|^2 at lags 0, ..., max_lag, or until they are far below
// `accuracy` times the first on every line.
Tensor<Complex> rational_lines(const Polynomial& a, const Polynomial& b, const Lines& lines,
                               Index max_lag, double accuracy);

// The derivatives of Re sum(weights * those coefficients), for weights of shape (count, lags), by
// a's coefficients and then by b's.
Reals rational_lines_gradient(const Polynomial& a, const Polynomial& b, const Lines& lines,
                              const Tensor<Complex>& weights);

// The mean of log |p|^2 along each line, by Jensen's formula.
Reals log_modulus_lines(const Polynomial& p, const Lines& lines);

}  // namespace fieldfit
