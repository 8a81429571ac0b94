// The planning of a complete lattice's likelihood: the decay, the fold's corrections, and costs.
#include "fieldfit/solvers/boundary.hpp"

#include "bindings/classes.hpp"
#include "fieldfit/solvers/work.hpp"

namespace fieldfit::bindings {
namespace {

constexpr Index kLargestCount = Index{1} << 40;  // No sum of such sides and lags overflows.

py::tuple tuple_of(const Shape& values) { return py::cast(values); }

void require_each_axis(const Shape& values, Index ndim, Index least) {
  require(ndim >= 1 && ndim <= 4 && Index(values.size()) == ndim, "a shape has another dimension");
  for (const Index value : values) {
    require(value >= least && value <= kLargestCount, "a side or a lag is out of range");
  }
}

void require_lags_on(const Shape& lattice, const Shape& lags) {
  require_each_axis(lattice, Index(lattice.size()), 1);
  require_each_axis(lags, Index(lattice.size()), 0);
}

void bind_work(py::module_& module) {
  module.attr("FIXED_WORK") = kFixedWork;
  module.attr("NODE_WORK") = kNodeWork;
  module.def("recursion_work", [](const Shape& lattice, Index columns, const Shape& orders) {
    require_lags_on(lattice, orders);
    return recursion_work(lattice, columns, orders);
  });
  module.def("recursion_work_along",
             [](Index axis, const Shape& lattice, Index columns, const Shape& orders) {
               require_lags_on(lattice, orders);
               require(axis >= 0 && axis < Index(lattice.size()), "the axis is out of range");
               return recursion_work_along(axis, lattice, columns, orders);
             });
  module.def("is_reversible", [](const Spectrum& spectrum, Index axis) {
    require(axis >= 0 && axis < spectrum.ndim(), "the axis is out of range");
    return without_gil([&] { return is_reversible(spectrum, axis); });
  });
  module.def("markov_work", [](const Shape& lattice, const Shape& reach, Index columns) {
    require_lags_on(lattice, reach);
    return markov_work(lattice, reach, columns);
  });
  module.def("gradients_work", [](const Shape& lattice, Index columns, const Shape& orders) {
    require_lags_on(lattice, orders);
    return gradients_work(lattice, columns, orders);
  });
}

std::optional<Decay> bind_measured_decay(const std::shared_ptr<Spectrum>& spectrum,
                                         const Shape& lattice) {
  require(spectrum != nullptr, "there is no spectrum");
  require_each_axis(lattice, spectrum->ndim(), 1);
  require(cells_of(lattice) <= double(kLargestCount), "the lattice is too large");
  return without_gil([&] { return Decay::measured(spectrum, lattice); });
}

// Whatever needs the correlations may have to measure them, and so gives up the GIL.
void bind_decay(py::module_& module) {
  py::class_<Decay, std::shared_ptr<Decay>>(module, "Decay", py::module_local(),
                                            made_by_functions())
      .def_property_readonly("lag_zero", [](const Decay& self) { return self.lag_zero(); })
      .def_property_readonly(
          "variance",
          [](const Decay& self) { return without_gil([&] { return self.variance(); }); })
      .def("reach", [](const Decay& self, double level) { return tuple_of(self.reach(level)); })
      .def("memory",
           [](const Decay& self, double level) {
             return tuple_of(without_gil([&] { return self.memory(level); }));
           })
      .def("orders",
           [](const Decay& self) { return tuple_of(without_gil([&] { return self.orders(); })); })
      .def("overshoot",
           [](const Decay& self) { return without_gil([&] { return self.overshoot(); }); });
  module.def("measured_decay", bind_measured_decay);
}

Boundary bind_new_boundary(const std::shared_ptr<Decay>& decay, const Shape& markov_reach,
                           double cheap_sites) {
  require(decay != nullptr, "there is no decay");
  if (!markov_reach.empty()) require_lags_on(decay->lattice(), markov_reach);
  return without_gil([&] { return Boundary(decay, markov_reach, cheap_sites); });
}

template <Correction (Boundary::*kEnlarge)(const Correction&) const>
Correction bind_enlarged(const Boundary& boundary, const Correction& correction) {
  require_each_axis(correction.depths, boundary.ndim(), 0);
  require_each_axis(correction.pads, boundary.ndim(), 0);
  return (boundary.*kEnlarge)(correction);
}

void bind_corrections(py::module_& module) {
  py::class_<Correction>(module, "Correction", py::module_local(), made_by_functions())
      .def_readonly("columns", &Correction::columns)
      .def_readonly("work", &Correction::work)
      .def_property_readonly("sides", [](const Correction& self) { return tuple_of(self.sides); });
  py::class_<Boundary>(module, "Boundary", py::module_local(), made_by_functions())
      .def_property_readonly(
          "decay",
          [](const Boundary& self) { return std::const_pointer_cast<Decay>(self.decay()); })
      .def("guesses",
           [](const Boundary& self, Index columns, double error) {
             require(columns >= 0, "the count is negative");
             return self.guesses(columns, error);
           })
      .def("deeper", bind_enlarged<&Boundary::deeper>)
      .def("wider", bind_enlarged<&Boundary::wider>)
      .def("larger", bind_enlarged<&Boundary::larger>);
  module.def("fold_boundary", bind_new_boundary);
}

const Topic topic([](py::module_& module) {
  bind_work(module);
  bind_decay(module);
  bind_corrections(module);
});

}  // namespace
}  // namespace fieldfit::bindings
