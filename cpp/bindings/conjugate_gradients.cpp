// Products with a lattice's covariance matrix, and solutions by conjugate gradients.
#include "fieldfit/solvers/conjugate_gradients.hpp"

#include "bindings/classes.hpp"
#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

// The lattice of fields (count, *lattice).
Shape lattice_of_fields(const Tensor<double>& fields) {
  require(fields.ndim() >= 2 && fields.ndim() <= 5 && fields.size() > 0,
          "the fields must have shape (count, *lattice)");
  return {fields.shape().begin() + 1, fields.shape().end()};
}

void require_centred_table(const Tensor<double>& table, const Shape& lattice) {
  require(table.ndim() == Index(lattice.size()) && table.ndim() <= 4 && product(lattice) > 0,
          "the table does not suit the lattice");
  for (const Index side : table.shape()) require(side % 2 == 1, "the table is not centred");
}

Flags observed_flags(const Array<bool>& observed) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(observed.data());
  return {bytes, bytes + observed.size()};
}

ConjugateGradients make_conjugate_gradients(const Spectrum& spectrum, const Tensor<double>& table,
                                            const Array<bool>& observed) {
  const Shape lattice = shape_of(observed);
  require_centred_table(table, lattice);
  require(spectrum.ndim() == table.ndim(), "the spectrum does not suit the lattice");
  Flags flags = observed_flags(observed);
  return without_gil(
      [&] { return ConjugateGradients(spectrum, table, lattice, std::move(flags)); });
}

auto bind_iterate(const ConjugateGradients& system, const Tensor<double>& fields, double accuracy,
                  Index max_steps) {
  require(lattice_of_fields(fields) == system.covariance().lattice(), "a field has another shape");
  require(max_steps <= ConjugateGradients::kMaxSteps, "too many steps");
  return without_gil([&] { return system.solve_within(fields, accuracy, max_steps); });
}

auto bind_toeplitz_product(const Tensor<double>& table, const Tensor<double>& fields) {
  const Shape lattice = lattice_of_fields(fields);
  require_centred_table(table, lattice);
  return without_gil([&] { return ToeplitzProduct(lattice, table).apply(fields); });
}

const Topic topic([](py::module_& module) {
  py::class_<ConjugateGradients>(module, "ConjugateGradients", py::module_local(),
                                 made_by_functions())
      .def("solve", bind_iterate);
  module.def("conjugate_gradients", make_conjugate_gradients);
  module.def("toeplitz_product", bind_toeplitz_product);
  module.def("quadratic_forms_by_gradients", [](Tensor<double> data) {
    lattice_of_fields(data);
    return quadratic_forms_by_gradients(std::move(data));
  });
  module.def("conjugate_gradients_work", [](const Shape& lattice, const Shape& lags, Index count) {
    require(lattice.size() == lags.size(), "each axis needs a lag");
    for (const Index side : lattice) require(side > 0, "an axis is empty");
    return conjugate_gradients_work(lattice, lags, count);
  });
});

}  // namespace
}  // namespace fieldfit::bindings
