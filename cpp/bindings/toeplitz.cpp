// The dense covariance matrix of a lattice.
#include "fieldfit/solvers/toeplitz.hpp"

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

BlockToeplitz layout_of(const Shape& lattice, const Shape& table) {
  require(!lattice.empty() && lattice.size() == table.size(), "the table has another dimension");
  double sites = 1;
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    require(lattice[i] > 0 && table[i] > 0, "an axis is empty");
    require(i == 0 || table[i] % 2 == 1, "the table is not centred");
    sites *= double(lattice[i]);
  }
  require(sites <= 0x1p40 && sites / double(lattice[0]) <= 0x1p17, "the lattice is too large");
  return {lattice, table};
}

Array<double> bind_matrix(const Array<double>& table, const Shape& lattice) {
  const BlockToeplitz layout = layout_of(lattice, shape_of(table));
  const Index sites = product(lattice);
  return filled<double>({sites, sites},
                        [&](double* out) { covariance_matrix(layout, table.data(), out); });
}

const Topic topic([](py::module_& module) { module.def("covariance_matrix", bind_matrix); });

}  // namespace
}  // namespace fieldfit::bindings
