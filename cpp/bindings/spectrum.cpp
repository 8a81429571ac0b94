// The interface of every spectrum.
#include "fieldfit/spectra/spectrum.hpp"

#include "bindings/classes.hpp"
#include "bindings/coefficients.hpp"
#include "fieldfit/spectra/information.hpp"
#include "fieldfit/spectra/line_quadrature.hpp"

namespace fieldfit::bindings {
namespace {

void require_sides(const Spectrum& spectrum, const Shape& sides, Index least) {
  require(Index(sides.size()) == spectrum.ndim(), "each axis needs one number");
  for (const Index side : sides)
    require(least <= side && side <= Index{1} << 40, "a number is out of range");
}

Lines mesh_of(const Spectrum& spectrum, const Shape& mesh, bool half) {
  require_sides(spectrum, mesh, 1);
  double nodes = 1;
  for (const Index side : mesh) nodes *= double(side);
  check_memory(8 * nodes, "A mesh of frequencies", "Use part of the field.");
  return mesh_lines(mesh, half);
}

// Gives values on a mesh's lines the shape of the mesh, after any other axes.
template <typename T>
Tensor<T> on_mesh(Tensor<T> values, const Shape& mesh) {
  Shape shape(values.shape().begin(), values.shape().end() - 2);
  shape.insert(shape.end(), mesh.begin(), mesh.end() - 1);
  shape.push_back(values.shape().back());
  values.reshape(shape);
  return values;
}

Mask mask_of(const Spectrum& spectrum, const Array<bool>& free) {
  require(free.size() == spectrum.parameter_count(), "each parameter needs one flag");
  return Mask(free.data(), free.data() + free.size());
}

Request request_of(const Spectrum& spectrum, const std::string& kind, const Shape& max_lag,
                   double accuracy, const Shape& longest) {
  require(kind == "covariance" || kind == "precision" || kind == "cepstrum", "no such kind");
  require_sides(spectrum, max_lag, 0);
  if (!longest.empty()) require_sides(spectrum, longest, 1);
  require(1e-17 <= accuracy && accuracy < 1, "the accuracy is out of range");
  const Kind of = kind == "covariance"  ? Kind::covariance
                  : kind == "precision" ? Kind::precision
                                        : Kind::cepstrum;
  return {of, max_lag, accuracy, longest};
}

py::tuple bind_coefficients(const std::shared_ptr<Spectrum>& spectrum, const std::string& kind,
                            const Shape& max_lag, double accuracy, const Shape& longest) {
  const Request request = request_of(held(spectrum), kind, max_lag, accuracy, longest);
  return as_pair(spectrum, without_gil([&] { return spectrum->coefficients(request); }));
}

py::tuple bind_partial(const std::shared_ptr<Spectrum>& spectrum, const std::string& kind,
                       const Shape& max_lag, const Shape& torus) {
  const Request request = request_of(held(spectrum), kind, max_lag, 1e-15, {});
  require_sides(*spectrum, torus, 0);
  const auto exact = std::count(torus.begin(), torus.end(), 0);
  require(0 < exact && exact < spectrum->ndim(), "only some of the axes must be periodic");
  double frequencies = 1;
  for (const Index side : torus) frequencies *= double(std::max<Index>(side, 1));
  check_nodes(frequencies);
  return as_pair(spectrum,
                 without_gil([&] { return spectrum->partial_coefficients(request, torus); }));
}

py::object bind_finite(const std::shared_ptr<Spectrum>& spectrum) {
  auto found = held(spectrum).finite_precision();
  return found ? py::object(as_pair(spectrum, std::move(*found))) : py::none();
}

auto bind_margins(const Spectrum& spectrum, const Array<bool>& free) {
  const Mask mask = mask_of(spectrum, free);
  std::vector<std::tuple<double, Reals, std::string, Reals, Tensor<double>, bool>> out;
  for (Margin& margin : without_gil([&] { return spectrum.margins(mask); })) {
    margin.corner_gradients.reshape(
        {Index(margin.corner_values.size()), spectrum.parameter_count()});
    out.emplace_back(margin.value, std::move(margin.gradient), std::move(margin.edge),
                     std::move(margin.corner_values), std::move(margin.corner_gradients),
                     margin.is_root);
  }
  return out;
}

auto as_arrays(Information found) { return std::pair(std::move(found.phi), std::move(found.xi)); }

const Topic topic([](py::module_& module) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::class_<Spectrum, std::shared_ptr<Spectrum>>(module, "Spectrum", py::module_local(),
                                                  made_by_functions())
      .def_property_readonly("span",
                             [](const Spectrum& self) { return py::tuple(py::cast(self.span())); })
      .def("with_parameters",
           [](const Spectrum& self, const std::vector<double>& values) {
             require(Index(values.size()) == self.parameter_count(),
                     "each parameter needs a value");
             return self.with_parameters({values.begin(), values.end()});
           })
      .def(
          "values",
          [](const Spectrum& self, const Shape& mesh, bool half) {
            return on_mesh(self.values(mesh_of(self, mesh, half)), mesh);
          },
          py::arg("mesh"), py::arg("half") = false, Unlocked())
      .def(
          "log_slopes",
          [](const Spectrum& self, const Shape& mesh, bool half) {
            return on_mesh(log_slopes(self, mesh_of(self, mesh, half)), mesh);
          },
          py::arg("mesh"), py::arg("half") = false, Unlocked())
      .def(
          "transfer",
          [](const Spectrum& self, const Shape& mesh) {
            auto filter = self.transfer(mesh_of(self, mesh, true));
            if (filter) filter = on_mesh(std::move(*filter), mesh);
            return filter;
          },
          Unlocked())
      .def("coefficients", bind_coefficients, py::arg("kind"), py::arg("max_lag"),
           py::arg("accuracy") = 1e-15, py::arg("longest") = Shape())
      .def("partial_coefficients", bind_partial)
      .def("finite_precision", bind_finite)
      .def(
          "products",
          [](const Spectrum& self, const Shape& lattice) {
            require_sides(self, lattice, 1);
            return self.products(lattice);
          },
          Unlocked())
      .def(
          "information",
          [](const Spectrum& self, const Shape& lattice, double accuracy) {
            require_sides(self, lattice, 1);
            require(1e-17 <= accuracy && accuracy < 1, "the accuracy is out of range");
            return as_arrays(information(self, lattice, accuracy));
          },
          Unlocked())
      .def(
          "mesh_information",
          [](const Spectrum& self, const Shape& mesh) {
            mesh_of(self, mesh, true);
            return as_arrays(mesh_information(self, mesh));
          },
          Unlocked())
      .def(
          "has_zero", [](const Spectrum& self) { return self.has_zero(); }, Unlocked())
      .def("margins", bind_margins)
      .def("is_inside", [](const Spectrum& self, const Array<bool>& free) {
        const Mask mask = mask_of(self, free);
        return without_gil([&] { return self.is_inside(mask); });
      });
});

}  // namespace
}  // namespace fieldfit::bindings
