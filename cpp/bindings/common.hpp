// What every binding file needs. A binding checks shapes, releases the GIL, and calls.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit::bindings {

namespace py = pybind11;

// Without this flag NumPy hands over misaligned memory, such as a view of a byte buffer.
inline constexpr int kAligned = py::detail::npy_api::NPY_ARRAY_ALIGNED_;

// An aligned, C-ordered array; an argument of another layout or type is copied.
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast | kAligned>;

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

// A new array, not yet written. Its size and strides cannot overflow, even if an axis is empty.
// It starts on a cache line: Eigen writes up to the first aligned address with scalar code, which
// rounds differently, so the last bits of a result would otherwise depend on where it lies.
template <typename T>
Array<T> allocated(const Shape& shape) {
  double bytes = sizeof(T);
  for (const Index side : shape) {
    require(side >= 0, "a side is negative");
    bytes *= double(std::max<Index>(side, 1));
  }
  require(bytes < 0x1p62, "the result is too large");
  constexpr std::size_t kLine = 64;
  const std::size_t size = sizeof(T) * product(shape);
  std::size_t room = size + kLine;
  Array<std::uint8_t> buffer(static_cast<Index>(room));
  void* start = buffer.mutable_data();
  return Array<T>(shape, static_cast<T*>(std::align(kLine, size, start, room)), buffer);
}

// pybind11's own copying constructor leaves a null array when memory runs out.
template <typename T>
Array<T> copied(const Shape& shape, const T* values) {
  Array<T> out = allocated<T>(shape);
  std::copy_n(values, out.size(), out.mutable_data());
  return out;
}

// A new array, written by fill(data) without the GIL.
template <typename T, typename Fill>
Array<T> filled(const Shape& shape, Fill fill) {
  Array<T> out = allocated<T>(shape);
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

// An array that takes over a container's memory.
template <typename Container>
py::handle released(const Shape& shape, Container values) {
  using T = std::remove_pointer_t<decltype(values.data())>;
  auto owner = std::make_unique<Container>(std::move(values));
  const py::capsule base(owner.get(), [](void* held) { delete static_cast<Container*>(held); });
  return py::array_t<T>(shape, owner.release()->data(), base).release();
}

}  // namespace fieldfit::bindings

// A Tensor or Reals argument is a copy of any array, and such a result becomes an array.
namespace pybind11::detail {

template <typename T>
struct type_caster<fieldfit::Tensor<T>> {
  PYBIND11_TYPE_CASTER(fieldfit::Tensor<T>, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto array = fieldfit::bindings::Array<T>::ensure(source);
    if (!array || array.ndim() == 0) return false;
    value = fieldfit::Tensor<T>(fieldfit::bindings::shape_of(array), array.data());
    return true;
  }

  static handle cast(fieldfit::Tensor<T> source, return_value_policy /*policy*/,
                     handle /*parent*/) {
    const fieldfit::Shape shape = source.shape();
    return fieldfit::bindings::released(shape, std::move(source));
  }
};

template <>
struct type_caster<fieldfit::Reals> {
  PYBIND11_TYPE_CASTER(fieldfit::Reals, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto array = fieldfit::bindings::Array<double>::ensure(source);
    if (!array || array.ndim() != 1) return false;
    value.assign(array.data(), array.data() + array.size());
    return true;
  }

  static handle cast(fieldfit::Reals source, return_value_policy /*policy*/, handle /*parent*/) {
    const fieldfit::Shape shape{fieldfit::Index(source.size())};
    return fieldfit::bindings::released(shape, std::move(source));
  }
};

}  // namespace pybind11::detail
