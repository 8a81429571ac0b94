#include "bindings/common.hpp"
#include "fieldfit/lag_products.hpp"
#include "fieldfit/scan.hpp"

namespace fieldfit::bindings {
namespace {

py::tuple bind_scan(const Array<double>& values) {
  const Scan seen = without_gil([&] { return scan(values.data(), values.size()); });
  return py::make_tuple(seen.low, seen.high, seen.gaps, seen.checksum);
}

Array<double> bind_products(const Array<double>& window, const Shape& before, const Shape& lags) {
  require(!lags.empty() && before.size() == lags.size() && window.ndim() == Index(lags.size()) + 1,
          "the window and the lags differ in dimension");
  const Index columns = window.shape(0);
  const Shape shape(window.shape() + 1, window.shape() + window.ndim());
  for (std::size_t i = 0; i < lags.size(); ++i) {
    require(0 <= before[i] && before[i] < lags[i] && lags[i] <= shape[i], "the halo does not fit");
  }
  require(columns > 0, "there are no fields");
  Shape out_shape{columns, columns};
  for (Index count : lags) out_shape.push_back(count);
  return filled<double>(out_shape, [&](double* out) {
    lag_products(window.data(), columns, shape, before, lags, out);
  });
}

const Topic topic([](py::module_& module) {
  module.def("scan", bind_scan);
  module.def("lag_products", bind_products);
});

}  // namespace
}  // namespace fieldfit::bindings
