// The interface of every solver. Each algorithm's own file binds a function that makes one.
#include "bindings/classes.hpp"
#include "bindings/profile.hpp"

namespace fieldfit::bindings {
namespace {

auto bind_evaluate(const Solver& solver, const Spectrum& spectrum, Index nobs,
                   ProfileArgument argument, bool with_gradient) {
  require(spectrum.ndim() == solver.ndim() && nobs > 0, "the spectrum does not suit the data");
  const Profile profile = profile_of(std::move(argument), solver.columns());
  return as_tuple(without_gil([&] {
    return profile_point(solver.evaluate(spectrum, with_gradient), nobs, profile, with_gradient);
  }));
}

// log |Sigma|, the quadratic forms, and the gradient on some rows if there are any.
auto bind_forms(const Solver& solver, const Spectrum& spectrum,
                const std::optional<Tensor<double>>& given) {
  const Tensor<double> rows = given.value_or(Tensor<double>({0, solver.columns()}));
  require(spectrum.ndim() == solver.ndim(), "the spectrum does not suit the data");
  require(rows.ndim() == 2 && rows.shape(1) == solver.columns(), "a row has another length");
  return without_gil([&] {
    Evaluation found = solver.evaluate(spectrum, rows.size() > 0);
    Reals gradient = rows.size() > 0 ? found.gradient(rows) : Reals();
    return std::make_tuple(found.log_det, std::move(found.gram), std::move(gradient));
  });
}

const Topic topic([](py::module_& module) {
  py::class_<Solver, std::shared_ptr<Solver>>(module, "Solver", py::module_local(),
                                              made_by_functions())
      .def_property_readonly("ndim", [](const Solver& self) { return self.ndim(); })
      .def_property_readonly("columns", [](const Solver& self) { return self.columns(); })
      .def("evaluate", bind_evaluate)
      .def("forms", bind_forms, py::arg("spectrum"), py::arg("rows") = py::none());
});

}  // namespace
}  // namespace fieldfit::bindings
