// Fourier coefficients of a rational spectrum along lines of frequencies, in closed form.
//
// Along a line, |a / b|^2 is the spectrum of a complex ARMA series. Its autocovariances cost the
// same however near b's roots are to the unit circle, where a mesh would need millions of points.
// Only the points and the axis of the lines matter here.
#pragma once

#include "fieldfit/spectra/line_polynomial.hpp"

namespace fieldfit {

// For each line, the coefficients of |a / b|^2 at lags 0, ..., max_lag, or until they vanish.
// Throws std::overflow_error if a line has more than max_cells / count of them.
std::vector<std::vector<Complex>> rational_lines(const Polynomial& a, const Polynomial& b,
                                                 const NodeLines& lines, Index max_lag,
                                                 Index max_cells);

// The derivatives of Re sum weights * those coefficients, for weights of shape (count, lags), by
// a's coefficients and then by b's.
void rational_lines_gradient(const Polynomial& a, const Polynomial& b, const NodeLines& lines,
                             const Complex* weights, Index lags, double* out);

// The mean of log |p|^2 along each line, by Jensen's formula.
void log_modulus_lines(const Polynomial& p, const NodeLines& lines, double* out);

}  // namespace fieldfit
