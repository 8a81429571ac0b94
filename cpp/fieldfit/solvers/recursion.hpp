// The exact likelihood of a complete lattice, by Whittle's recursion over its rows.
#pragma once

#include <memory>

#include "fieldfit/solvers/innovations.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// What to find beside log |Sigma| and the whitened fields.
struct WhiteningOptions {
  bool solution = false, inverse_sums = false, variances = false;
  // The recursion is cheapest down the longest axis. With this flag it runs down the first, so that
  // the whitened fields are the innovations in C order.
  bool in_order = false;
  // The predictor stops growing at correlations below this; 0 means rounding error.
  double negligible = 0;
};

// An array that was not asked for is empty.
struct Whitened {
  double log_det;
  Tensor<double> white;         // R^-1 x for some R R' = Sigma, of the fields' shape.
  Tensor<double> solution;      // Sigma^-1 x, of the fields' shape.
  Tensor<double> inverse_sums;  // The sum over s of Sigma^-1[s, s + h], of the table's shape.
  Tensor<double> variances;     // The innovations' variances, of the lattice's shape.
};

// `table` holds centred autocovariances, and lags beyond it have covariance 0. `fields` has shape
// (count, lattice...), and the count may be 0. Throws a LimitError if Sigma is singular to working
// precision, or if the predictor outgrows the limits on work and memory.
Whitened whiten_lattice(const Tensor<double>& table, const Tensor<double>& fields,
                        const WhiteningOptions& options);

// The lattice of an array of fields, and an order of the lattice's axes as one for that array.
Shape lattice_of(const Tensor<double>& fields);
Shape after_first(const Shape& order);

// The axes of a lattice, longest first: the order in which the recursion is cheapest.
Shape longest_first(const Shape& lattice);

// Runs the recursion that suits the layout. The job's
// `max_order` is set here, so that `batch` such recursions stay within the limit on work.
template <typename T>
double run_recursion(const BlockToeplitz& layout, Whitening<T> job, Index batch);

// The inner products of the fields in an array of shape (count, ...).
Tensor<double> inner_products(const Tensor<double>& fields);

// The combinations of those fields that `rows`, of shape (combinations, count), give.
template <typename T>
Tensor<T> combined(const Tensor<double>& rows, const Tensor<T>& fields);

// The solver for `data` of shape (columns, lattice...), whose recursion runs down `axis`.
std::shared_ptr<Solver> recursion_solver(const Tensor<double>& data, Index axis);

}  // namespace fieldfit
