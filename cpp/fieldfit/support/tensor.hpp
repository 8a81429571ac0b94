// Arrays that own their memory. Headers use these and not Eigen's, since the bindings are compiled
// once for all instruction sets, and Eigen's alignment depends on the set.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "fieldfit/support/allocation.hpp"
#include "fieldfit/support/errors.hpp"
#include "fieldfit/support/types.hpp"

namespace fieldfit {

template <typename T>
using Buffer = std::vector<T, CacheAligned<T>>;
using Reals = Buffer<double>;

// An array in C order.
template <typename T>
class Tensor {
 public:
  Tensor() : shape_{0} {}

  // An array of zeros.
  explicit Tensor(Shape shape) : shape_(std::move(shape)) {
    double bytes = sizeof(T);
    for (const Index side : shape_) bytes *= double(std::max<Index>(side, 1));
    check_memory(bytes, "An array", "Use part of the field.");
    values_.resize(product(shape_));
  }

  // A copy of `values`.
  Tensor(Shape shape, const T* values)
      : shape_(std::move(shape)), values_(values, values + product(shape_)) {}

  const Shape& shape() const { return shape_; }
  Index shape(Index axis) const { return shape_[axis]; }
  Index ndim() const { return Index(shape_.size()); }
  Index size() const { return Index(values_.size()); }

  // Gives the same entries another shape of the same size.
  void reshape(Shape shape) { shape_ = std::move(shape); }

  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }
  T* begin() { return data(); }
  const T* begin() const { return data(); }
  T* end() { return data() + size(); }
  const T* end() const { return data() + size(); }

  // An entry of the flattened array.
  T& operator[](Index cell) { return values_[cell]; }
  const T& operator[](Index cell) const { return values_[cell]; }

  // An entry of a matrix.
  T& operator()(Index row, Index column) { return values_[row * shape_[1] + column]; }
  const T& operator()(Index row, Index column) const { return values_[row * shape_[1] + column]; }

  // The first entry of the slice at `index` on the first axis.
  T* slice(Index index) { return data() + index * slice_size(); }
  const T* slice(Index index) const { return data() + index * slice_size(); }
  Index slice_size() const { return shape_[0] > 0 ? size() / shape_[0] : 0; }

 private:
  Shape shape_;
  Buffer<T> values_;
};

}  // namespace fieldfit
