// The inverse covariance matrix of a complete lattice, applied to many fields at once.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// The last two hold only for some covariances. For any other, the block recursion gives the same
// numbers more slowly.
enum class Inversion : char {
  recursion,
  conjugate_gradients,  // It gives only the solutions.
  gohberg_heinig,       // For a well-conditioned matrix.
  kronecker,            // For a covariance that is a product over the axes, plus a nugget.
};

struct Solved {
  Tensor<double> solutions;  // Sigma^-1 times each field.
  double log_det = 0;
  Tensor<double> inverse_sums;  // sum_s Sigma^-1[s, s + h] at the table's lags, if asked for.
};

// For `fields` of shape (count, lattice...), and the spectrum's centred `table` of covariances,
// which is no longer than the lattice. Throws a LimitError if Sigma is singular to rounding.
Solved solve_lattice(Inversion inversion, const Spectrum& spectrum, const Tensor<double>& table,
                     const Tensor<double>& fields, bool with_sums);

}  // namespace fieldfit
