// The Schur complement of schur.hpp for scattered gaps in a large lattice. A gap's column of
// P = Sigma^-1 dies out with distance, so it is taken from a window round the gap alone.
#pragma once

#include <memory>

#include "fieldfit/solvers/block_tridiagonal.hpp"
#include "fieldfit/solvers/inverse.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// Windows of one shape that reach `margins` from each gap, slid to lie within the lattice. A column
// of P then depends only on its gap's place in the window, so gaps of one *kind* share a column.
class Windows {
 public:
  // `gaps` has shape (count, ndim). Gaps that lie in each other's windows must be in the same or in
  // neighbouring blocks of `cuts`, so that P_gg is block tridiagonal.
  Windows(const Shape& lattice, const Shape& margins, Tensor<Index> gaps, Shape cuts);

  const Shape& shape() const { return shape_; }
  Index count() const { return gaps_.shape(0); }
  Index kind_of(Index gap) const { return kind_of_[gap]; }

  // For each kind, the window that is 1 at its gap and 0 elsewhere.
  Tensor<double> unit_fields() const;

  // P_gg, from each kind's column of P. Either of two gaps has a value for their entry, and the
  // mean is taken.
  BlockTridiagonal precision(const Tensor<double>& columns) const;

  // The adjoint: derivatives by the entries of P_gg, as derivatives by the columns.
  Tensor<double> column_slopes(BlockTridiagonal& slopes) const;

 private:
  Shape fields_shape() const;

  template <typename Visit>
  void for_each_pair(BlockTridiagonal& matrix, Visit visit) const;

  Shape shape_, reach_;
  Tensor<Index> gaps_;
  Shape cuts_;
  Shape kinds_;  // Each kind's cell in the flattened window.
  Shape kind_of_;
};

// What the gaps add to the likelihood of the complete lattice: log |P_gg|, and
// -(P x)_g' P_gg^-1 (P x)_g. `patches` holds the data in each gap's window, with shape
// (gaps, columns, cells of a window).
std::shared_ptr<Solver> gap_correction(Windows windows, Tensor<double> patches,
                                       Inversion inversion);

// The sum of two solvers' determinants and quadratic forms, for the same columns.
std::shared_ptr<Solver> solver_sum(std::shared_ptr<Solver> first, std::shared_ptr<Solver> second);

// The diagonal of P_gg^-1, which is the gaps' variances given the observed sites. There is no
// result if the covariance is singular to working precision, or the windows are far too small.
std::optional<Reals> gap_variances(const Windows& windows, const Spectrum& spectrum,
                                   Inversion inversion);

}  // namespace fieldfit
