// Fourier coefficients of which only a few are not 0, and that are known in closed form.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// One term of such a table: a value at one lag, with its derivatives by up to two parameters. A
// parameter of -1 stands for none.
struct LagTerm {
  Shape lag;
  double value;
  std::pair<Index, double> slope, other_slope = {-1, 0};  // A parameter, and the derivative by it.
};

// The centred table with each term added at its lag. If `divisor` is not -1, the table is divided
// by the parameter at that place.
Coefficients<double> finite_table(const Spectrum& spectrum, std::vector<LagTerm> terms,
                                  Index divisor = -1);

// Whether a table out to the spectrum's span is small enough to be treated as finite.
bool has_small_span(const Spectrum& spectrum);

// A centred table without its lags beyond `max_lag`.
Coefficients<double> cropped(Coefficients<double> whole, Shape max_lag);

}  // namespace fieldfit
