// The solvers that take gaps out of the likelihood of the whole lattice.
#include "bindings/sites.hpp"
#include "fieldfit/solvers/kronecker.hpp"
#include "fieldfit/solvers/schur.hpp"
#include "fieldfit/solvers/windows.hpp"

namespace fieldfit::bindings {
namespace {

Inversion inversion_named(const std::string& name) {
  if (name == "recursion") return Inversion::recursion;
  if (name == "conjugate gradients") return Inversion::conjugate_gradients;
  if (name == "Gohberg-Heinig") return Inversion::gohberg_heinig;
  require(name == "Kronecker", "there is no such inversion");
  return Inversion::kronecker;
}

bool bind_is_separable(const Spectrum& spectrum, const Shape& max_lag) {
  require(Index(max_lag.size()) == spectrum.ndim() &&
              all_within(max_lag.data(), max_lag.data() + max_lag.size(), 0, 1 << 14),
          "give a modest lag for each axis");
  return without_gil(
      [&] { return is_separable(spectrum.coefficients({Kind::covariance, max_lag}).values); });
}

std::shared_ptr<Solver> bind_schur_solver(const Tensor<double>& data, const Tensor<Index>& gaps,
                                          const std::string& name) {
  require(data.ndim() >= 2 && data.ndim() <= 5 && data.size() > 0,
          "give some fields on a lattice of 1 to 4 dimensions");
  require(all_within(gaps.begin(), gaps.end(), 0, data.slice_size()), "a gap is off the lattice");
  const Inversion inversion = inversion_named(name);
  require(inversion != Inversion::conjugate_gradients, "that inversion gives no determinant");
  return without_gil([&] { return schur_solver(data, {gaps.begin(), gaps.end()}, inversion); });
}

// The lattice, the margins, the gaps and the cuts.
using WindowsArgument = std::tuple<Shape, Shape, Tensor<Index>, Shape>;

Windows windows_of(WindowsArgument argument) {
  auto& [lattice, margins, gaps, cuts] = argument;
  const auto ndim = Index(lattice.size());
  require_sites(gaps, ndim);
  require(margins.size() == lattice.size() &&
              all_within(lattice.data(), lattice.data() + ndim, 1, kLongestSide) &&
              all_within(margins.data(), margins.data() + ndim, 0, kLongestSide),
          "give a side and a margin for each axis");
  for (Index i = 0; i < gaps.size(); ++i) {
    require(gaps[i] < lattice[i % ndim], "a gap is off the lattice");
  }
  require(cuts.size() >= 2 && cuts.front() == 0 && cuts.back() == gaps.shape(0) &&
              std::adjacent_find(cuts.begin(), cuts.end(), std::greater_equal<>()) == cuts.end(),
          "the cuts must rise from 0 to the number of gaps");
  double bytes = sizeof(double);
  for (Index axis = 0; axis < ndim; ++axis) {
    bytes *= double(std::min(lattice[axis], 2 * margins[axis] + 1));
  }
  check_memory(bytes, "The window round a gap", "Use part of the field.");
  return {lattice, margins, std::move(gaps), std::move(cuts)};
}

std::shared_ptr<Solver> bind_gap_correction(WindowsArgument argument, Tensor<double> patches,
                                            const std::string& name) {
  Windows windows = windows_of(std::move(argument));
  require(patches.ndim() == 3 && patches.size() > 0 && patches.shape(0) == windows.count() &&
              patches.shape(2) == product(windows.shape()),
          "give each column's values in each gap's window");
  return gap_correction(std::move(windows), std::move(patches), inversion_named(name));
}

std::shared_ptr<Solver> bind_solver_sum(std::shared_ptr<Solver> first,
                                        std::shared_ptr<Solver> second) {
  require(
      first && second && first->ndim() == second->ndim() && first->columns() == second->columns(),
      "the solvers must be for the same data");
  return solver_sum(std::move(first), std::move(second));
}

std::optional<Reals> bind_gap_variances(WindowsArgument argument, const Spectrum& spectrum,
                                        const std::string& name) {
  const Windows windows = windows_of(std::move(argument));
  require(spectrum.ndim() == Index(windows.shape().size()), "the spectrum does not suit the gaps");
  const Inversion inversion = inversion_named(name);
  return without_gil([&] { return gap_variances(windows, spectrum, inversion); });
}

const Topic topic([](py::module_& module) {
  module.def("is_separable", bind_is_separable);
  module.def("schur_solver", bind_schur_solver);
  module.def("gap_correction", bind_gap_correction);
  module.def("solver_sum", bind_solver_sum);
  module.def("gap_variances", bind_gap_variances);
});

}  // namespace
}  // namespace fieldfit::bindings
