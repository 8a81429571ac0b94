#include "fieldfit/support/lags.hpp"

namespace fieldfit {

Shape centred_shape(const Shape& max_lag) {
  Shape shape = max_lag;
  for (Index& side : shape) side = 2 * side + 1;
  return shape;
}

Shape max_lag_of(const Shape& centred) {
  Shape max_lag = centred;
  for (Index& lag : max_lag) lag /= 2;
  return max_lag;
}

Shape longest_lags(const Shape& lattice) {
  Shape max_lag = lattice;
  for (Index& lag : max_lag) --lag;
  return max_lag;
}

Tensor<double> resize_lags(const Tensor<double>& table, const Shape& max_lag) {
  if (table.shape() == centred_shape(max_lag)) return table;
  Tensor<double> out(centred_shape(max_lag));
  const Shape from = strides_of(table.shape()), to = strides_of(out.shape());
  Shape common(max_lag.size());
  Index source = 0, target = 0;
  for (Index axis = 0; axis < out.ndim(); ++axis) {
    common[axis] = std::min(table.shape(axis), out.shape(axis));
    source += (table.shape(axis) - common[axis]) / 2 * from[axis];
    target += (out.shape(axis) - common[axis]) / 2 * to[axis];
  }
  const Index run = std::exchange(common.back(), 1);
  const Shape sources = offsets_of(common, from), targets = offsets_of(common, to);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    std::copy_n(&table[source + sources[i]], run, &out[target + targets[i]]);
  }
  return out;
}

template <typename T>
Tensor<T> transposed(const Tensor<T>& array, const Shape& order) {
  if (std::is_sorted(order.begin(), order.end())) return array;
  const Shape strides = strides_of(array.shape());
  Shape shape, steps;
  for (const Index axis : order) {
    shape.push_back(array.shape(axis));
    steps.push_back(strides[axis]);
  }
  Tensor<T> out(shape);
  const Index run = std::exchange(shape.back(), 1), step = steps.back();
  T* next = out.data();
  for (const Index start : offsets_of(shape, steps)) {
    for (Index i = 0; i < run; ++i) *next++ = array[start + i * step];
  }
  return out;
}

template Tensor<double> transposed(const Tensor<double>&, const Shape&);
template Tensor<Complex> transposed(const Tensor<Complex>&, const Shape&);

Shape inverse_order(const Shape& order) {
  Shape inverse(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) inverse[order[i]] = Index(i);
  return inverse;
}

}  // namespace fieldfit
