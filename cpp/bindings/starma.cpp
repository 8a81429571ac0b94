// Space-time moments and filters on a network of sites.
#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>

#include "bindings/common.hpp"
#include "fieldfit/network/site_colours.hpp"
#include "fieldfit/network/space_time_filter.hpp"
#include "fieldfit/network/space_time_moments.hpp"

namespace fieldfit::bindings {
namespace {

// (values, columns, starts); the last two are empty for a dense matrix.
using MatrixArrays = std::tuple<Array<double>, Array<std::int32_t>, Array<Index>>;

using Strided = py::array_t<double, py::array::forcecast | kAligned>;

// Methods take their object by its holder, which pybind11 refuses if __init__ never ran.
using Held = std::shared_ptr<Network>;

const Network& network_of(const Held& self) {
  require(self != nullptr, "the method needs a network");
  return *self;
}

template <typename T>
std::vector<T> to_vector(const Array<T>& array) {
  return std::vector<T>(array.data(), array.data() + array.size());
}

Network make_network(Index sites, const std::vector<MatrixArrays>& matrices) {
  require(sites > 0 && sites <= std::numeric_limits<std::int32_t>::max(), "sites is out of range");
  Network network{sites, {}};
  for (const auto& [values, columns, starts] : matrices) {
    WeightMatrix matrix{to_vector(values), to_vector(columns), to_vector(starts)};
    if (matrix.is_dense()) {
      require(values.size() == sites * sites, "a dense matrix must be sites x sites");
    } else {
      require(starts.size() == sites + 1 && columns.size() == values.size() &&
                  matrix.starts.front() == 0 && matrix.starts.back() == values.size() &&
                  std::is_sorted(matrix.starts.begin(), matrix.starts.end()),
              "the row starts do not match the values");
      require(std::all_of(matrix.columns.begin(), matrix.columns.end(),
                          [&](Index column) { return column >= 0 && column < sites; }),
              "a column is out of range");
    }
    network.matrices.push_back(std::move(matrix));
  }
  return network;
}

Array<double> products(const Held& self, const Strided& data, const Array<double>& design,
                       const Array<double>& coefficients, Index max_lag) {
  constexpr Index kSize = sizeof(double);
  const Network& network = network_of(self);
  require(data.ndim() == 2 && data.shape(1) == network.sites, "data must be steps x sites");
  const Index steps = data.shape(0), orders = network.orders();
  require(design.ndim() == 2 && design.shape(0) == steps, "design must be steps x regressors");
  require(shape_of(coefficients) == Shape{design.shape(1), network.sites},
          "coefficients must be regressors x sites");
  require(max_lag >= 0 && max_lag < steps, "max_lag must be less than the number of steps");

  const CentredSeries series{data.data(),
                             steps,
                             data.strides(0) / kSize,
                             data.strides(1) / kSize,
                             design.data(),
                             coefficients.data(),
                             design.shape(1)};
  return filled<double>({steps, max_lag + 1, orders, orders},
                        [&](double* out) { lagged_products(network, series, max_lag, out); });
}

LagPolynomial polynomial(const Network& network, const Array<double>& coefficients) {
  require(coefficients.ndim() == 2 && coefficients.shape(1) == network.orders(),
          "coefficients must be lags x spatial orders");
  return {coefficients.data(), coefficients.shape(0)};
}

Array<double> filter(const Held& self, const Array<double>& forward, const Array<double>& feedback,
                     const Array<double>& input, const Array<double>& past, Index steps) {
  const Network& network = network_of(self);
  require(input.ndim() == 3 && input.shape(2) == network.sites,
          "input must be steps x batch x sites");
  const Index batch = input.shape(1);
  require(past.ndim() == 3 && past.shape(1) == batch && past.shape(2) == network.sites,
          "past must be steps x batch x sites");
  require(steps >= past.shape(0), "steps must include the past");
  const auto forward_terms = polynomial(network, forward);
  const auto feedback_terms = polynomial(network, feedback);

  return filled<double>({steps, batch, network.sites}, [&](double* out) {
    std::copy_n(past.data(), past.size(), out);
    space_time_filter(network, forward_terms, feedback_terms, input.data(), input.shape(0), out,
                      steps, batch, past.shape(0));
  });
}

Array<Index> colours(const Held& self, Index count) {
  const Network& network = network_of(self);
  require(count > 0 && count <= network.sites, "count must be between 1 and the number of sites");
  return filled<Index>({network.sites}, [&](Index* out) { colour_sites(network, count, out); });
}

const Topic topic([](py::module_& module) {
  py::class_<Network, Held>(module, "Network", py::module_local())
      .def(py::init(&make_network))
      .def("work", [](const Held& self) { return network_of(self).work(); })
      .def("lagged_products", products)
      .def("filter", filter)
      .def("colours", colours);
});

}  // namespace
}  // namespace fieldfit::bindings
