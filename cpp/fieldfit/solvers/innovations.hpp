// The innovations of a stationary field in lexicographic order: Yao & Brockwell (2006),
// section 2.3.
//
// With Sigma = L L^H the Cholesky factorisation of the covariance matrix, these give L^-1 x, the
// squared diagonal of L, and what the gradient of the likelihood needs. T is double, or Complex for
// a field that has been Fourier transformed along further axes.
#pragma once

#include <algorithm>

#include "fieldfit/solvers/toeplitz.hpp"
#include "fieldfit/support/errors.hpp"

namespace fieldfit {

// The errors for a matrix that is not positive definite, and for a predictor past its `max_order`.
LimitError singular_model();
LimitError unsettled_predictor(Index width, Index max_order);

template <typename T>
struct Whitening {
  const T* table;  // Autocovariances, laid out as BlockToeplitz describes.
  const T* x;      // `columns` fields, each `stride` elements after the one before.
  Index columns, stride;

  // The predictor stops growing once its errors are uncorrelated, to `negligible`, with all earlier
  // rows. It may look back `max_order` rows.
  double negligible;
  Index max_order;

  T* white;           // L^-1 x, laid out as x.
  double* variances;  // One for each site, or null.
  T* solution;        // Sigma^-1 x, laid out as x and zero on entry, or null.
  T* inverse_sums;    // sum_s Sigma^-1[s, s + h], laid out as the table and zero on entry, or null.

  // The covariance below which a row adds nothing, but never less than rounding leaves behind.
  // `gain` is 1 plus the absolute sum of the predictor's coefficients.
  double threshold(double least_variance, double field_variance, double gain) const {
    return std::max(negligible * least_variance, 2e-15 * field_variance * gain);
  }
};

// Each returns log |Sigma|. `levinson` is the case of one site a row, without matrices.
template <typename T>
double block_recursion(const BlockToeplitz& layout, const Whitening<T>& job);
template <typename T>
double levinson(const BlockToeplitz& layout, const Whitening<T>& job);

}  // namespace fieldfit
