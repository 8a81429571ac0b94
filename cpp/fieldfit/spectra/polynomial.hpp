// p(z) = sum_k coefficients[k] z^lags[k] on the unit torus, z = exp(-i lambda).
#pragma once

#include <array>
#include <optional>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

using Frequency = std::array<double, 4>;

struct TorusMinimum {
  double modulus;  // The least |p| seen.
  Frequency frequency;
  bool proven;  // Whether the search ended within its budget, without finding a zero.
};

// |p| at some frequency, and its derivative by each coefficient.
struct Modulus {
  double value;
  Reals slopes;
};

struct Polynomial {
  Index ndim;  // At most 4.
  Shape lags;  // (terms, ndim)
  Reals coefficients;

  Index terms() const { return Index(coefficients.size()); }
  Index lag(Index term, Index axis) const { return lags[term * ndim + axis]; }

  // z^lags[term] at one frequency.
  Complex power(Index term, const double* frequency) const {
    double angle = 0;
    for (Index axis = 0; axis < ndim; ++axis) angle -= double(lag(term, axis)) * frequency[axis];
    return std::polar(1.0, angle);
  }

  // The least and the greatest power on an axis, counting 0 as one.
  std::pair<Index, Index> powers(Index axis) const;

  // On the torus, |p| is at least its first term less all the others.
  double lower_bound() const;

  // Whether p vanishes somewhere on the torus, or cannot be shown not to.
  bool has_zero() const;

  // Whether p, whose first term is 1, has no zero on the torus and does not wind round 0. With
  // positive lags that is <log |p|^2> = 0, Yao & Brockwell's condition (2.6): 1 / p then has
  // positive lags too.
  bool is_centred() const;

  // The least |p| on the torus.
  Modulus minimum() const;

  // |p| at the corners, where every component of z is 1 or -1. Corners at which all the terms are
  // the same count once.
  std::vector<Modulus> corners() const;

  // Roughly the least |p| and its frequency, if that is below `level`.
  std::optional<TorusMinimum> dip(double level) const;
};

}  // namespace fieldfit
