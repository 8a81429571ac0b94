#include "bindings/common.hpp"
#include "fieldfit/sample/lag_products.hpp"
#include "fieldfit/sample/polynomials.hpp"
#include "fieldfit/sample/regression.hpp"
#include "fieldfit/sample/scan.hpp"
#include "fieldfit/sample/trend.hpp"

namespace fieldfit::bindings {
namespace {

constexpr double kMostSites = 0x1p50;

py::tuple bind_scan(const Array<double>& values, const Shape& corner, const Shape& lattice) {
  const Shape box = shape_of(values);
  require(corner.size() == box.size() && lattice.size() == box.size(),
          "the box and the lattice differ in dimension");
  double sites = 1;
  for (std::size_t i = 0; i < box.size(); ++i) {
    require(
        0 < box[i] && box[i] <= lattice[i] && 0 <= corner[i] && corner[i] <= lattice[i] - box[i],
        "the box is empty or leaves the lattice");
    sites *= double(lattice[i]);
  }
  require(sites <= kMostSites, "the lattice is too large");
  const Scan seen = without_gil([&] { return scan(values.data(), box, corner, lattice); });
  return py::make_tuple(seen.low, seen.high, seen.gaps, seen.origin, seen.sum, seen.squares,
                        seen.checksum);
}

Array<double> bind_products(const Array<double>& fields, const Shape& max_lag) {
  require(!max_lag.empty() && fields.ndim() == Index(max_lag.size()) + 1,
          "the fields and the lags differ in dimension");
  const Index columns = fields.shape(0);
  const Shape shape(fields.shape() + 1, fields.shape() + fields.ndim());
  for (std::size_t i = 0; i < shape.size(); ++i) {
    require(0 <= max_lag[i] && max_lag[i] < shape[i], "a lag is negative or too long");
  }
  require(columns > 0, "there are no fields");
  Shape out_shape{columns, columns};
  for (Index count : half_lags(max_lag)) out_shape.push_back(count);
  return filled<double>(
      out_shape, [&](double* out) { lag_products(fields.data(), columns, shape, max_lag, out); });
}

Tensor<double> bind_centred_products(const Tensor<double>& fields, const Shape& max_lag) {
  require(!max_lag.empty() && fields.ndim() == Index(max_lag.size()) + 1,
          "the fields and the lags differ in dimension");
  require(fields.size() > 0, "there are no fields");
  for (const Index lag : max_lag)
    require(0 <= lag && double(lag) <= kMostSites, "a lag is out of range");
  return without_gil([&] { return centred_lag_products(fields, max_lag); });
}

py::tuple bind_design_regression(const Tensor<double>& products, Index fields, double nobs) {
  require(products.ndim() == 2 && products.shape(0) == products.shape(1) && 0 < fields &&
              fields <= products.shape(0),
          "the products are not a square matrix over the fields and the trend");
  DesignRegression fit = without_gil([&] { return regress_on_design(products, fields, nobs); });
  return py::make_tuple(fit.collinear, std::move(fit.on_trend), std::move(fit.scales),
                        std::move(fit.on_exog), fit.squares);
}

void require_trend_degree(Index n, Index degree) {
  require(0 <= degree && degree <= kHighestDegree && degree < n && double(n) <= kMostSites,
          "a degree does not suit its axis of the lattice");
}

Trend checked_trend(const Shape& lattice, const std::vector<Shape>& degrees) {
  for (const Shape& term : degrees) {
    require(term.size() == lattice.size(), "a term and the lattice differ in dimension");
    for (std::size_t i = 0; i < term.size(); ++i) require_trend_degree(lattice[i], term[i]);
  }
  return {lattice, degrees};
}

Tensor<double> bind_trend_axis(Index n, Index degree, Index start, Index stop) {
  require_trend_degree(n, degree);
  require(-kMostSites <= double(start) && start <= stop && double(stop) <= kMostSites,
          "the places are out of order, or too far from the lattice");
  return without_gil([&] { return axis_values(n, degree, start, stop); });
}

Tensor<double> bind_trend_powers(const Shape& lattice, const std::vector<Shape>& degrees) {
  return powers_in_basis(checked_trend(lattice, degrees));
}

Tensor<double> bind_trend_products(const Shape& lattice, const std::vector<Shape>& degrees,
                                   const Tensor<double>& products,
                                   const std::vector<Tensor<double>>& strips) {
  const Trend trend = checked_trend(lattice, degrees);
  require(trend.terms() > 0 && trend.ndim() > 0 && strips.size() == lattice.size() &&
              products.ndim() == 2 + trend.ndim() && products.shape(0) == products.shape(1) &&
              products.size() > 0,
          "the products or the strips do not suit the lattice");
  for (Index axis = 0; axis < trend.ndim(); ++axis) {
    const Index n = lattice[axis], lags = products.shape(2 + axis);
    require(lags % 2 == 1 && lags / 2 < n, "the lags are not centred, or too long");
    require(strips[axis].ndim() == 1 + trend.ndim(), "a strip and the lattice differ in dimension");
    const Index held = strips[axis].shape(1 + axis);
    Shape shape = lattice;
    shape[axis] = held;
    shape.insert(shape.begin(), products.shape(0) + trend.terms());
    require(strips[axis].shape() == shape &&
                (held == n || (0 < held && held < n && held % 2 == 0 && held >= lags - 1)),
            "a strip does not suit the lattice and the lags");
  }
  return without_gil([&] { return with_trend_products(trend, products, strips); });
}

const Topic topic([](py::module_& module) {
  module.def("scan", bind_scan);
  module.def("lag_products", bind_products);
  module.def("centred_lag_products", bind_centred_products);
  module.def("regress_on_design", bind_design_regression);
  module.def("trend_axis_values", bind_trend_axis);
  module.def("trend_powers_in_basis", bind_trend_powers);
  module.def("with_trend_products", bind_trend_products);
});

}  // namespace
}  // namespace fieldfit::bindings
