// Space-time moments and filters on a network of sites.
#include <algorithm>
#include <cstdint>
#include <limits>

#include "bindings/common.hpp"
#include "fieldfit/site_colours.hpp"
#include "fieldfit/space_time_filter.hpp"
#include "fieldfit/space_time_moments.hpp"

namespace fieldfit::bindings {
namespace {

// (values, columns, starts); the last two are empty for a dense matrix.
using MatrixArrays = std::tuple<Array<double>, Array<std::int32_t>, Array<Index>>;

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

Array<double> products(const Network& network, py::array_t<double> data,
                       const Array<double>& design, const Array<double>& coefficients,
                       Index max_lag) {
  constexpr Index kSize = sizeof(double);
  require(data.ndim() == 2 && data.shape(1) == network.sites, "data must be steps x sites");
  const Index steps = data.shape(0), orders = network.orders();
  require(design.ndim() == 2 && design.shape(0) == steps, "design must be steps x regressors");
  require(shape_of(coefficients) == Shape{design.shape(1), network.sites},
          "coefficients must be regressors x sites");
  require(max_lag >= 0 && max_lag < steps, "max_lag must be less than the number of steps");
  if (!data.attr("flags").attr("aligned").cast<bool>()) data = data.attr("copy")();

  const CentredSeries series{data.data(),
                             steps,
                             data.strides(0) / kSize,
                             data.strides(1) / kSize,
                             design.data(),
                             coefficients.data(),
                             design.shape(1)};
  Array<double> result(Shape{steps, max_lag + 1, orders, orders});
  double* out = result.mutable_data();
  {
    py::gil_scoped_release release;
    lagged_products(network, series, max_lag, out);
  }
  return result;
}

LagPolynomial polynomial(const Network& network, const Array<double>& coefficients) {
  require(coefficients.ndim() == 2 && coefficients.shape(1) == network.orders(),
          "coefficients must be lags x spatial orders");
  return {coefficients.data(), coefficients.shape(0)};
}

Array<double> filter(const Network& network, const Array<double>& forward,
                     const Array<double>& feedback, const Array<double>& input,
                     const Array<double>& past, Index steps) {
  require(input.ndim() == 3 && input.shape(2) == network.sites,
          "input must be steps x batch x sites");
  const Index batch = input.shape(1);
  require(past.ndim() == 3 && past.shape(1) == batch && past.shape(2) == network.sites,
          "past must be steps x batch x sites");
  require(steps >= past.shape(0), "steps must include the past");
  require(double(steps) * double(batch) * double(network.sites) < 1e18, "steps is too large");
  const auto forward_terms = polynomial(network, forward);
  const auto feedback_terms = polynomial(network, feedback);

  Array<double> result(Shape{steps, batch, network.sites});
  double* out = result.mutable_data();
  {
    py::gil_scoped_release release;
    std::copy_n(past.data(), past.size(), out);
    space_time_filter(network, forward_terms, feedback_terms, input.data(), input.shape(0), out,
                      steps, batch, past.shape(0));
  }
  return result;
}

Array<Index> colours(const Network& network, Index count) {
  require(count > 0 && count <= network.sites, "count must be between 1 and the number of sites");
  Array<Index> result(network.sites);
  Index* out = result.mutable_data();
  {
    py::gil_scoped_release release;
    colour_sites(network, count, out);
  }
  return result;
}

const Topic topic([](py::module_& module) {
  py::class_<Network>(module, "Network", py::module_local())
      .def(py::init(&make_network))
      .def("work", [](const Network& network) { return network.work(); })
      .def("lagged_products", products)
      .def("filter", filter)
      .def("colours", colours);
});

}  // namespace
}  // namespace fieldfit::bindings
