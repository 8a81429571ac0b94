// The scalar and index types that the whole core shares.
#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <numeric>
#include <vector>

namespace fieldfit {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;
using Shape = std::vector<Index>;

inline constexpr double kPi = 3.141592653589793238462643383279502884;

inline Index product(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
}

// Strides, in elements, of a C-ordered array.
inline Shape strides_of(const Shape& shape) {
  Shape strides(shape.size(), 1);
  for (std::size_t i = shape.size(); i-- > 1;) strides[i - 1] = strides[i] * shape[i];
  return strides;
}

// For each cell of a box, in C order, the sum of its coordinates times `strides`.
inline Shape offsets_of(const Shape& box, const Shape& strides) {
  Shape offsets{0};
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    Shape longer;
    longer.reserve(offsets.size() * box[axis]);
    for (Index offset : offsets) {
      for (Index i = 0; i < box[axis]; ++i) longer.push_back(offset + i * strides[axis]);
    }
    offsets.swap(longer);
  }
  return offsets;
}

// a * b without the recovery of infinities that makes the standard product a library call.
inline double times(double a, double b) { return a * b; }
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

}  // namespace fieldfit
