// Polynomials in one complex variable, and the autocovariances of the series that they filter.
//
// They are in extended precision where the processor has it: with a root at distance d from the
// unit circle, the gradient's autocovariances lose a factor 1 / d^2 of accuracy.
#pragma once

#include <stdexcept>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

using Wide = std::complex<long double>;
using Series = std::vector<Wide>;  // Coefficients from the lowest power, or values from lag 0.

struct RootOnCircle : std::runtime_error {
  RootOnCircle() : std::runtime_error("a polynomial has a root on the unit circle") {}
};

inline Wide times(Wide a, Wide b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// An autocovariance at any lag: r(-h) = conj r(h), and 0 beyond the series.
inline Wide at_lag(const Series& r, Index h) {
  if (std::abs(h) >= Index(r.size())) return 0;
  return h >= 0 ? r[h] : std::conj(r[-h]);
}

Series multiply(const Series& p, const Series& q);

// The polynomial with the same modulus on the unit circle and all its roots outside.
Series minimum_phase(Series p);

// The coefficients of z^0, z^1, ... in 1 / |m(z)|^2 for a minimum-phase m: at most `count`, and
// fewer if they have all but vanished.
Series inverse_autocovariance(const Series& m, Index count);

}  // namespace fieldfit
