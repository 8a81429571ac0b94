#include "fieldfit/solvers/inverse.hpp"

#include "fieldfit/solvers/conjugate_gradients.hpp"
#include "fieldfit/solvers/gohberg_heinig.hpp"
#include "fieldfit/solvers/kronecker.hpp"
#include "fieldfit/solvers/recursion.hpp"

namespace fieldfit {

Solved solve_lattice(Inversion inversion, const Spectrum& spectrum, const Tensor<double>& table,
                     const Tensor<double>& fields, bool with_sums) {
  if (inversion == Inversion::conjugate_gradients) {
    // The solutions enter a likelihood linearly, so this squared error leaves it about 11 digits.
    constexpr double kAccuracy = 1e-22;
    const Shape lattice(fields.shape().begin() + 1, fields.shape().end());
    return {ConjugateGradients(spectrum, table, lattice).solve(fields, kAccuracy), 0, {}};
  }
  if (inversion == Inversion::kronecker && is_separable(table)) {
    return solve_kronecker(table, fields, with_sums);
  }
  if (inversion == Inversion::gohberg_heinig) {
    if (auto solved = solve_gohberg_heinig(table, fields, with_sums)) return std::move(*solved);
  }
  Whitened found = whiten_lattice(table, fields, {true, with_sums});
  return {std::move(found.solution), found.log_det, std::move(found.inverse_sums)};
}

}  // namespace fieldfit
