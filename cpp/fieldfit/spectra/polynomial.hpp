// p(z) = sum_k coefficients[k] z^lags[k] on the unit torus, z = exp(-i lambda).
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

struct Polynomial {
  const Index* lags;           // (terms, ndim)
  const double* coefficients;  // (terms)
  Index terms;
  Index ndim;

  Index lag(Index term, Index axis) const { return lags[term * ndim + axis]; }

  // z^lags[term] at one frequency.
  Complex power(Index term, const double* frequency) const {
    double angle = 0;
    for (Index axis = 0; axis < ndim; ++axis) angle -= double(lag(term, axis)) * frequency[axis];
    return std::polar(1.0, angle);
  }
};

}  // namespace fieldfit
