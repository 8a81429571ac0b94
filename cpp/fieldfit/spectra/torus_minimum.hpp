// The least modulus of a polynomial on the unit torus, by branch and bound.
#pragma once

#include <array>

#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit {

using Frequency = std::array<double, 4>;

struct TorusMinimum {
  double modulus;  // The least |p| seen.
  Frequency frequency;
  bool proven;  // Whether |p| > (1 - slack) * modulus everywhere.
};

// Searches at most `budget` cells, and stops at a modulus of `zero` or less. With slack = 1 it
// only decides whether p has a zero. p has at most four dimensions.
TorusMinimum torus_minimum(const Polynomial& p, double slack, double zero, Index budget);

}  // namespace fieldfit
