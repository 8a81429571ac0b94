// What every binding file needs. A binding checks shapes, releases the GIL, and calls.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "fieldfit/types.hpp"

namespace fieldfit::bindings {

namespace py = pybind11;

// A C-ordered array; an argument of another layout or type is copied.
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline Shape shape_of(const py::array& array) {
  return Shape(array.shape(), array.shape() + array.ndim());
}

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

template <typename Call>
auto without_gil(Call call) {
  const py::gil_scoped_release release;
  return call();
}

// A new array, written by fill(data) without the GIL.
template <typename T, typename Fill>
Array<T> filled(const Shape& shape, Fill fill) {
  Array<T> out(shape);
  T* data = out.mutable_data();
  without_gil([&] { fill(data); });
  return out;
}

// Each binding file defines one static Topic, and the module runs them all on import.
struct Topic {
  using Bind = void (*)(py::module_&);
  explicit Topic(Bind bind) { all().push_back(bind); }
  static std::vector<Bind>& all() {
    static std::vector<Bind> topics;
    return topics;
  }
};

}  // namespace fieldfit::bindings
