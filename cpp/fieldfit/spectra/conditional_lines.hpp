// The autocovariances of a conditional autoregression along lines of frequencies, in closed form.
#pragma once

#include "fieldfit/spectra/polynomial.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// As Spectrum::line_coefficients, for the spectrum sigma2 / (1 - 2 Re car(z)). There is a closed
// form if the lags along the lines are at most 1, and in one dimension. The gradient is by the
// coefficients of `car`, and then by sigma2.
std::optional<Coefficients<Complex>> conditional_lines(const Polynomial& car, double sigma2,
                                                       const Lines& lines, const Request& request);

}  // namespace fieldfit
