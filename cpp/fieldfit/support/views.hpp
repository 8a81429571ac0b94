// Eigen's views of a Tensor or a Buffer. Only source files include this: see tensor.hpp.
#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

template <typename T>
using RowMatrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// A view of the Eigen type `Plain` over memory of type T, which is read-only if T is const.
template <typename Plain, typename T>
using ViewOf = Eigen::Map<std::conditional_t<std::is_const_v<T>, const Plain, Plain>>;

template <typename T>
auto as_array(T* values, Index count) {
  return ViewOf<Eigen::Array<std::remove_const_t<T>, Eigen::Dynamic, 1>, T>(values, count);
}

// All the entries, for elementwise arithmetic.
template <typename Container>
auto as_array(Container& values) {
  return as_array(values.data(), Index(values.size()));
}

template <typename T>
auto as_matrix(T* values, Index rows, Index columns) {
  return ViewOf<RowMatrix<std::remove_const_t<T>>, T>(values, rows, columns);
}

// A Tensor as a matrix, with a row for each slice on its first axis.
template <typename Container>
auto as_matrix(Container& tensor) {
  return as_matrix(tensor.data(), tensor.shape(0), tensor.slice_size());
}

}  // namespace fieldfit
