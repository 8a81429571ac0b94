// The compiled parts of a search: coordinates, curvature and starting values.
#include "bindings/classes.hpp"
#include "bindings/profile.hpp"
#include "fieldfit/search/curvature.hpp"
#include "fieldfit/search/hessian.hpp"
#include "fieldfit/search/scoring.hpp"
#include "fieldfit/search/whitening.hpp"
#include "fieldfit/search/yule_walker.hpp"

namespace fieldfit::bindings {
namespace {

using MovingArgument = std::vector<std::tuple<Index, double, double, bool>>;

std::vector<Moving> moving_of(const MovingArgument& argument, std::size_t parameters) {
  std::vector<Moving> moving;
  for (const auto& [place, low, high, closed] : argument) {
    require(place >= 0 && place < Index(parameters), "there is no such parameter");
    moving.push_back({place, low, high, closed});
  }
  return moving;
}

Reals bind_to_coordinates(const MovingArgument& moving, const Reals& parameters) {
  return to_coordinates(moving_of(moving, parameters.size()), parameters);
}

auto bind_from_coordinates(const MovingArgument& moving, const Reals& parameters, const Reals& x) {
  require(x.size() == moving.size(), "each moving parameter needs one coordinate");
  Mapped mapped = from_coordinates(moving_of(moving, parameters.size()), parameters, x);
  return std::make_tuple(std::vector<double>(mapped.parameters.begin(), mapped.parameters.end()),
                         std::move(mapped.slopes), std::move(mapped.bends));
}

// This takes microseconds, which is less than it would cost to give up the GIL and wait for it.
auto bind_whitening(Tensor<double> hessian, double shift) {
  require(hessian.ndim() == 2 && hessian.shape(0) == hessian.shape(1), "the matrix is not square");
  return whitening(std::move(hessian), shift);
}

Curvature bind_curvature_near(Tensor<double> expected, double sites) {
  require(expected.ndim() == 2 && expected.shape(0) == expected.shape(1),
          "the matrix is not square");
  return Curvature::near(std::move(expected), sites);
}

auto bind_newton(const Curvature& curvature, const Reals& gradient) {
  require(Index(gradient.size()) == curvature.root.shape(0), "the gradient has another length");
  return curvature.newton(gradient);
}

auto bind_updated(const Curvature& curvature, const Reals& step, Reals change) {
  require(Index(step.size()) == curvature.root.shape(0) && change.size() == step.size(),
          "the step or the change has another length");
  return curvature.updated(step, std::move(change));
}

auto bind_information_axes(const Tensor<double>& phi, const Shape& moved) {
  require(phi.ndim() == 2 && phi.shape(0) == phi.shape(1), "the matrix is not square");
  for (const Index place : moved) {
    require(place >= 0 && place < phi.shape(0), "there is no such parameter");
  }
  return InformationAxes::of(phi, moved);
}

auto bind_differences(const InformationAxes& axes, const Solver& solver, const Spectrum& spectrum,
                      Index nobs, ProfileArgument argument, const MovingArgument& limits,
                      const Reals& here, double length) {
  const std::size_t count = spectrum.parameters().size();
  require(spectrum.ndim() == solver.ndim() && nobs > 0, "the spectrum does not suit the data");
  require(axes.directions.shape(1) == Index(count) && here.size() == count,
          "the directions and the gradient need an entry for each parameter");
  const Profile profile = profile_of(std::move(argument), solver.columns());
  const std::vector<Moving> free = moving_of(limits, count);
  return without_gil(
      [&] { return axes.differences(solver, spectrum, nobs, profile, free, here, length); });
}

auto bind_hessian(const InformationAxes& axes, const Tensor<double>& changes) {
  require(changes.shape() == axes.directions.shape(), "each direction needs a gradient's change");
  return axes.hessian(changes);
}

Reals bind_yule_walker(const std::vector<std::vector<Shape>>& groups, const Tensor<double>& table) {
  Shape lowest(table.ndim()), highest(table.ndim());
  for (const std::vector<Shape>& group : groups) {
    for (const Shape& lag : group) {
      require(Index(lag.size()) == table.ndim(), "a lag has another dimension");
      for (Index axis = 0; axis < table.ndim(); ++axis) {
        lowest[axis] = std::min(lowest[axis], lag[axis]);
        highest[axis] = std::max(highest[axis], lag[axis]);
      }
    }
  }
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    require(table.shape(axis) % 2 == 1 && highest[axis] <= table.shape(axis) / 2 + lowest[axis],
            "the table is not centred, or lacks a lag");
  }
  return without_gil([&] { return yule_walker(groups, table); });
}

Periodogram bind_pilot_periodogram(Tensor<double> field, const Spectrum& spectrum) {
  require(field.size() > 0 && field.ndim() == spectrum.ndim(), "the spectrum does not suit it");
  return without_gil([&] { return pilot_periodogram(std::move(field), spectrum.span()); });
}

Periodogram bind_lag_periodogram(const Tensor<double>& table, const Shape& mesh, double sites) {
  require(Index(mesh.size()) == table.ndim(), "the mesh needs a side for each axis");
  double cells = 1;
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    require(table.shape(axis) % 2 == 1 && mesh[axis] > 0, "the table is not centred on a mesh");
    cells *= double(mesh[axis]);
  }
  check_memory(sizeof(double) * cells, "A periodogram", "Use part of the field.");
  return without_gil([&] { return lag_periodogram(table, mesh, sites); });
}

auto bind_whittle_minima(const Periodogram& periodogram, const Spectrum& family,
                         const std::vector<Reals>& guesses, const MovingArgument& moving,
                         const Mask& free, bool scaled, double clearance, double lead,
                         double apart) {
  const std::size_t count = family.parameters().size();
  require(family.ndim() == Index(periodogram.mesh.size()), "the spectrum does not suit the data");
  require(free.size() == count, "each parameter needs one flag");
  for (const Reals& guess : guesses) require(guess.size() == count, "a guess has another length");
  const Scoring scoring{moving_of(moving, count), free, scaled, clearance, lead, apart};
  std::vector<std::tuple<Reals, double, double>> found;
  for (Start& start :
       without_gil([&] { return whittle_minima(periodogram, family, guesses, scoring); })) {
    found.emplace_back(std::move(start.parameters), start.scale, start.gain);
  }
  return found;
}

const Topic topic([](py::module_& module) {
  module.def("to_coordinates", bind_to_coordinates);
  module.def("from_coordinates", bind_from_coordinates);
  module.def("whitening", bind_whitening);
  py::class_<Curvature>(module, "Curvature", py::module_local(), made_by_functions())
      .def_property_readonly("root", [](const Curvature& self) { return self.root; })
      .def_property_readonly("hessian", [](const Curvature& self) { return self.hessian; })
      .def("newton", bind_newton)
      .def("updated", bind_updated);
  module.def("curvature_near", bind_curvature_near);
  py::class_<InformationAxes>(module, "InformationAxes", py::module_local(), made_by_functions())
      .def_property_readonly("directions",
                             [](const InformationAxes& self) { return self.directions; })
      .def_readonly("inflation", &InformationAxes::inflation)
      .def("differences", bind_differences)
      .def("hessian", bind_hessian);
  module.def("information_axes", bind_information_axes);
  py::class_<Periodogram>(module, "Periodogram", py::module_local(), made_by_functions())
      .def_readonly("mesh", &Periodogram::mesh)
      .def("is_positive",
           [](const Periodogram& self) {
             return *std::min_element(self.ordinates.begin(), self.ordinates.end()) > 0;
           })
      .def("minima", bind_whittle_minima);
  module.def("yule_walker", bind_yule_walker);
  module.def("pilot_periodogram", bind_pilot_periodogram);
  module.def("lag_periodogram", bind_lag_periodogram);
});

}  // namespace
}  // namespace fieldfit::bindings
