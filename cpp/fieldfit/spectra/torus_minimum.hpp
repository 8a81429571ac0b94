// The least modulus of a polynomial on the unit torus, by branch and bound.
#pragma once

#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit {

// Searches at most `budget` cells, and stops at a modulus of `zero` or less. If the result is
// proven, |p| > (1 - slack) times its modulus everywhere. With slack = 1 it only decides whether p
// has a zero.
TorusMinimum torus_minimum(const Polynomial& p, double slack, double zero, Index budget);

}  // namespace fieldfit
