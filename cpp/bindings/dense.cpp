// The covariance matrix of the observed sites.
#include "fieldfit/solvers/dense.hpp"

#include "bindings/sites.hpp"

namespace fieldfit::bindings {
namespace {

std::shared_ptr<Solver> bind_dense_solver(const Sites& sites, const Tensor<double>& data) {
  require_sites(sites, sites.shape().back());
  require(data.ndim() == 2 && data.shape(0) == sites.shape(0) && data.size() > 0,
          "the data need a row for each site");
  return without_gil([&] { return dense_solver(sites, data); });
}

std::shared_ptr<DenseFactor> bind_dense_factor(const Spectrum& spectrum, Sites sites) {
  require_sites(sites, spectrum.ndim());
  return without_gil([&] { return std::make_shared<DenseFactor>(spectrum, std::move(sites)); });
}

Tensor<double> bind_dense_solve(const std::shared_ptr<DenseFactor>& factor, Tensor<double> x) {
  require(factor && x.ndim() == 2 && x.shape(0) == factor->count(), "x needs a row for each site");
  return without_gil([&] { return factor->solve(std::move(x)); });
}

auto bind_dense_innovations(const std::shared_ptr<DenseFactor>& factor, Reals x) {
  require(factor && Index(x.size()) == factor->count(), "x needs a value for each site");
  return without_gil([&] { return factor->innovations(std::move(x)); });
}

Reals bind_conditional_variances(const std::shared_ptr<DenseFactor>& factor, const Spectrum& signal,
                                 const Sites& targets) {
  require(factor && signal.ndim() == factor->ndim(), "the spectrum does not suit the sites");
  require_sites(targets, factor->ndim());
  return without_gil([&] { return factor->conditional_variances(signal, targets); });
}

const Topic topic([](py::module_& module) {
  module.def("dense_solver", bind_dense_solver);
  py::class_<DenseFactor, std::shared_ptr<DenseFactor>>(module, "DenseFactor", py::module_local())
      .def(py::init(&bind_dense_factor))
      .def("solve", bind_dense_solve)
      .def("innovations", bind_dense_innovations)
      .def("conditional_variances", bind_conditional_variances);
});

}  // namespace
}  // namespace fieldfit::bindings
