// The neighbour filter, and the likelihoods and predictions that rest on it.
#include <pybind11/functional.h>

#include "bindings/classes.hpp"
#include "bindings/profile.hpp"
#include "fieldfit/iterative/prediction.hpp"

namespace fieldfit::bindings {
namespace {

constexpr Index kMostNeighbours = 1000, kMostDraws = 1 << 16, kMostTiles = 1 << 24;

using SharedNeighbourhoods = std::shared_ptr<Neighbourhoods>;

Hierarchy make_hierarchy(const Spectrum& spectrum, const Shape& lattice, Index neighbours,
                         double largest_cell) {
  require(Index(lattice.size()) == spectrum.ndim(), "the spectrum does not suit the lattice");
  for (const Index side : lattice) require(side > 0, "an axis is empty");
  if (*std::max_element(lattice.begin(), lattice.end()) > 1 << 28) {
    throw LimitError("An axis is too long for the neighbour filter. Use part of the field.");
  }
  require(neighbours >= 0 && neighbours <= kMostNeighbours, "too many neighbours");
  return without_gil([&] { return Hierarchy(spectrum, lattice, neighbours, largest_cell); });
}

SharedNeighbourhoods make_neighbourhoods(const Hierarchy& hierarchy,
                                         const Array<std::uint8_t>& codes) {
  require(codes.ndim() == hierarchy.ndim() && codes.size() > 0,
          "the roles do not suit the lattice");
  Roles roles(codes.size());
  std::transform(codes.data(), codes.data() + codes.size(), roles.begin(), [](std::uint8_t code) {
    require(code <= std::uint8_t(Role::halo), "there is no such role");
    return Role(code);
  });
  const Shape lattice = shape_of(codes);
  return without_gil([&] { return std::make_shared<Neighbourhoods>(hierarchy, lattice, roles); });
}

void require_fields_on(const Shape& lattice, const Tensor<double>& fields) {
  require(fields.shape(0) > 0 && Shape(fields.shape().begin() + 1, fields.shape().end()) == lattice,
          "the fields must have shape (count, *lattice)");
}

void require_table_within(const Shape& lattice, const Tensor<double>& table) {
  require(table.ndim() == Index(lattice.size()), "the table does not suit the lattice");
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    require(table.shape(axis) % 2 == 1 && table.shape(axis) < 2 * lattice[axis],
            "the table is not centred within the lattice's lags");
  }
}

auto bind_vecchia_solver(const SharedNeighbourhoods& plan, const Tensor<double>& data,
                         double weight) {
  require_fields_on(plan->lattice, data);
  return without_gil([&] { return vecchia_solver(plan, data, weight); });
}

auto bind_iterative_solver(const SharedNeighbourhoods& plan, const Tensor<double>& data,
                           Index probes, double accuracy) {
  require_fields_on(plan->lattice, data);
  require(probes > 0 && probes <= kMostDraws && accuracy > 0,
          "the probes or accuracy are out of range");
  return without_gil(
      [&]() -> std::shared_ptr<Solver> { return iterative_solver(plan, data, probes, accuracy); });
}

auto bind_informed_point(const Solver& any, const Spectrum& spectrum, ProfileArgument argument,
                         const std::vector<std::shared_ptr<Spectrum>>& others) {
  require(dynamic_cast<const IterativeSolver*>(&any) != nullptr, "the solver is not iterative");
  const auto& solver = dynamic_cast<const IterativeSolver&>(any);
  require(spectrum.ndim() == solver.ndim() && !others.empty(),
          "the spectrum does not suit the data");
  for (const auto& other : others) {
    require(other && other->ndim() == solver.ndim(), "a spectrum does not suit the data");
  }
  const Profile profile = profile_of(std::move(argument), solver.columns());
  auto [point, information] =
      without_gil([&] { return solver.informed_point(spectrum, profile, others); });
  return std::make_pair(as_tuple(std::move(point)), std::move(information));
}

auto bind_tiled_solver(Index ndim, Tensor<double> rows, Index tiles,
                       std::function<std::shared_ptr<Solver>(Index)> make) {
  require(rows.ndim() == 2 && rows.size() > 0, "the rows must be a matrix");
  require(make != nullptr && tiles <= kMostTiles, "there must be a way to make each tile");
  const Index columns = rows.shape(1);
  return tiled_solver(ndim, std::move(rows), tiles, [=, make = std::move(make)](Index tile) {
    std::shared_ptr<Solver> solver = make(tile);
    require(solver && solver->ndim() == ndim && solver->columns() == columns,
            "a tile has another shape");
    return solver;
  });
}

auto bind_filtered_innovations(const SharedNeighbourhoods& plan, const Tensor<double>& table,
                               const Tensor<double>& x) {
  require_table_within(plan->lattice, table);
  require(x.shape() == plan->lattice, "the field has another shape");
  return without_gil([&] { return filtered_innovations(plan, table, x); });
}

auto bind_filtered_variances(const SharedNeighbourhoods& plan, const Tensor<double>& table,
                             Index draws) {
  require_table_within(plan->lattice, table);
  require(draws > 0 && draws <= kMostDraws, "the number of draws is out of range");
  return without_gil([&] { return filtered_variances(plan, table, draws); });
}

const Topic topic([](py::module_& module) {
  const auto plan = py::arg("neighbourhoods").none(false);
  py::class_<Hierarchy>(module, "Hierarchy", py::module_local(), made_by_functions())
      .def_property_readonly("coarsest_cell",
                             [](const Hierarchy& self) { return self.coarsest_cell(); })
      .def_property_readonly("halo", [](const Hierarchy& self) { return self.halo(); });
  module.def("hierarchy", make_hierarchy);
  py::class_<Neighbourhoods, SharedNeighbourhoods>(module, "Neighbourhoods", py::module_local(),
                                                   made_by_functions())
      .def_property_readonly("predicted",
                             [](const Neighbourhoods& self) { return self.predicted(); })
      .def_readonly("max_lag", &Neighbourhoods::max_lag)
      .def_property_readonly("patterns",
                             [](const Neighbourhoods& self) { return self.patterns.size(); });
  module.def("neighbourhoods", make_neighbourhoods);
  module.def("vecchia_solver", bind_vecchia_solver, plan, py::arg("data"), py::arg("weight"));
  module.def("iterative_solver", bind_iterative_solver, plan, py::arg("data"), py::arg("probes"),
             py::arg("accuracy"));
  module.def("informed_point", bind_informed_point);
  module.def("tiled_solver", bind_tiled_solver);
  module.def("filtered_innovations", bind_filtered_innovations, plan, py::arg("table"),
             py::arg("x"));
  module.def("filtered_variances", bind_filtered_variances, plan, py::arg("table"),
             py::arg("draws"));
});

}  // namespace
}  // namespace fieldfit::bindings
