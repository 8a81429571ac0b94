#include "fieldfit/solvers/whittle.hpp"

#include "bindings/classes.hpp"
#include "bindings/coefficients.hpp"

namespace fieldfit::bindings {
namespace {

// The number of nodes on the half of a mesh.
Index half_mesh_nodes(const Shape& mesh) {
  require(!mesh.empty() && mesh.size() <= 4, "a lattice has 1 to 4 axes");
  double nodes = 1;
  for (const Index side : mesh) nodes *= double(std::max<Index>(side, 0));
  require(1 <= nodes && nodes <= 0x1p40, "a side is out of range");
  return product(mesh) / mesh.back() * (mesh.back() / 2 + 1);
}

void require_column_pairs(const Tensor<double>& array, std::size_t other_axes) {
  require(
      array.ndim() == Index(other_axes) + 2 && array.shape(0) == array.shape(1) && array.size() > 0,
      "each pair of columns needs its own array");
}

std::shared_ptr<Solver> bind_mesh_whittle(const Shape& mesh, Reals weights,
                                          Tensor<double> periodograms,
                                          const std::shared_ptr<ExpectedPeriodogram>& expected) {
  const Index nodes = half_mesh_nodes(mesh);
  require_column_pairs(periodograms, 1);
  require(Index(weights.size()) == nodes && periodograms.shape(2) == nodes,
          "each node needs one weight and one ordinate");
  require(!expected || expected->ndim() == Index(mesh.size()), "the mesh has another dimension");
  return mesh_whittle(mesh, std::move(weights), std::move(periodograms), expected);
}

std::shared_ptr<Solver> bind_integral_whittle(const Shape& lattice, Tensor<double> products,
                                              double accuracy) {
  half_mesh_nodes(lattice);
  require_column_pairs(products, lattice.size());
  for (Index axis = 2; axis < products.ndim(); ++axis)
    require(products.shape(axis) % 2 == 1, "the lags are not centred");
  require(1e-17 <= accuracy && accuracy < 1, "the accuracy is out of range");
  return integral_whittle(lattice, std::move(products), accuracy);
}

std::shared_ptr<ExpectedPeriodogram> bind_expected(const Shape& lattice, Tensor<double> weights) {
  half_mesh_nodes(lattice);
  require(weights.size() == 0 || weights.shape() == lattice, "each site needs one weight");
  return std::make_shared<ExpectedPeriodogram>(lattice, std::move(weights));
}

py::tuple bind_expected_on(const ExpectedPeriodogram& self,
                           const std::shared_ptr<Spectrum>& spectrum, const Shape& mesh) {
  half_mesh_nodes(mesh);
  require(held(spectrum).ndim() == self.ndim() && Index(mesh.size()) == self.ndim(),
          "the dimensions differ");
  return as_pair(spectrum, without_gil([&] { return self.on(*spectrum, mesh); }));
}

Tensor<double> bind_expected_autocovariances(const ExpectedPeriodogram& self,
                                             const Spectrum& spectrum) {
  require(spectrum.ndim() == self.ndim(), "the dimensions differ");
  return without_gil([&] { return self.autocovariances(spectrum).values; });
}

const Topic topic([](py::module_& module) {
  py::class_<ExpectedPeriodogram, std::shared_ptr<ExpectedPeriodogram>>(
      module, "ExpectedPeriodogram", py::module_local(), made_by_functions())
      .def("on", bind_expected_on)
      .def("autocovariances", bind_expected_autocovariances);
  module.def("expected_periodogram", bind_expected);
  module.def("mesh_whittle", bind_mesh_whittle);
  module.def("integral_whittle", bind_integral_whittle);
});

}  // namespace
}  // namespace fieldfit::bindings
