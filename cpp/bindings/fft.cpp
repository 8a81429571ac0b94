#include "fieldfit/support/fft.hpp"

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

Shape checked_shape(const py::array& x, Index axis) {
  require(0 <= axis && axis < x.ndim() && x.shape(axis) > 0, "no such axis, or an empty one");
  return shape_of(x);
}

Array<Complex> real_forward(const Array<double>& x, Index axis, double scale) {
  const Shape shape = checked_shape(x, axis);
  Shape half = shape;
  half[axis] = shape[axis] / 2 + 1;
  return filled<Complex>(half, [&](Complex* out) { fft_real(x.data(), out, shape, axis, scale); });
}

Array<double> real_backward(const Array<Complex>& x, Index axis, Index length, double scale) {
  Shape shape = checked_shape(x, axis);
  require(length > 0 && length / 2 + 1 == shape[axis], "the length does not match the spectrum");
  shape[axis] = length;
  return filled<double>(shape,
                        [&](double* out) { fft_to_real(x.data(), out, shape, axis, scale); });
}

void complex_in_place(py::array_t<Complex, py::array::c_style> x, Index axis, bool forward,
                      double scale) {
  const Shape shape = checked_shape(x, axis);
  require((x.flags() & kAligned) != 0, "the array is misaligned");
  Complex* data = x.mutable_data();
  without_gil([&] { fft_complex(data, data, shape, axis, forward, scale); });
}

const Topic topic([](py::module_& module) {
  module.def("fast_length", [](Index n) {
    require(0 < n && n < Index{1} << 56, "the length is out of range");
    return fast_length(n);
  });
  module.def("fft_real", real_forward);
  module.def("fft_to_real", real_backward);
  module.def("fft_in_place", complex_in_place, py::arg("x").noconvert(), py::arg("axis"),
             py::arg("forward"), py::arg("scale"));
});

}  // namespace
}  // namespace fieldfit::bindings
