// How a table with its gradient reaches Python.
#pragma once

#include "bindings/common.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit::bindings {

// The object behind a pointer, which Python may have given as None.
template <typename T>
const T& held(const std::shared_ptr<T>& pointer) {
  require(pointer != nullptr, "an argument is None");
  return *pointer;
}

// The table, and a function for its gradient, which keeps the spectrum alive.
template <typename T>
py::tuple as_pair(std::shared_ptr<Spectrum> spectrum, Coefficients<T> found) {
  py::cpp_function gradient([spectrum = std::move(spectrum), shape = found.values.shape(),
                             inner = std::move(found.gradient)](const Tensor<T>& weights) {
    require(weights.shape() == shape, "the weights must have the table's shape");
    return without_gil([&] { return inner(weights); });
  });
  return py::make_tuple(std::move(found.values), gradient);
}

}  // namespace fieldfit::bindings
