#include "bindings/common.hpp"
#include "fieldfit/sample/lag_products.hpp"
#include "fieldfit/sample/scan.hpp"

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

const Topic topic([](py::module_& module) {
  module.def("scan", bind_scan);
  module.def("lag_products", bind_products);
});

}  // namespace
}  // namespace fieldfit::bindings
