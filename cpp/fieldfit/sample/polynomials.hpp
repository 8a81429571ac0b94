// The polynomials of one axis that are orthonormal on its sites. A trend's basis functions are
// products of these, one for each axis.
#pragma once

#include <array>
#include <cmath>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

inline constexpr Index kHighestDegree = 2;

// The coefficients of 1, t and t^2.
using Quadratic = std::array<double, kHighestDegree + 1>;

// The polynomial p of a degree below n for the sites 0, ..., n - 1. It has mean square 1 there, and
// is orthogonal to those of lower degree. It is expanded about `place`: the result is p(place + t).
inline Quadratic axis_polynomial(Index n, Index degree, double place) {
  if (degree == 0) return {1, 0, 0};
  const double squared = double(n) * double(n), variance = (squared - 1) / 12;
  const double offset = place - double(n - 1) / 2;
  const double scale = 1 / std::sqrt(degree == 1 ? variance : variance * (squared - 4) / 15);
  if (degree == 1) return {scale * offset, scale, 0};
  return {scale * (offset * offset - variance), 2 * scale * offset, scale};
}

// The mean of p(t) q(t) over `count` values of t that are 1 apart and centred on 0. Their odd
// moments vanish, and the even ones are those of the discrete uniform distribution.
inline double mean_product(const Quadratic& p, const Quadratic& q, Index count) {
  const double squared = double(count) * double(count);
  const double second = (squared - 1) / 12, fourth = second * (3 * squared - 7) / 20;
  return p[0] * q[0] + (p[0] * q[2] + p[1] * q[1] + p[2] * q[0]) * second + p[2] * q[2] * fourth;
}

}  // namespace fieldfit
