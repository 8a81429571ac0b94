// Tables over lags. A centred table has 2 max_lag + 1 cells on each axis, with lag 0 in the middle.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// The shape of the centred table with these longest lags, and the reverse.
Shape centred_shape(const Shape& max_lag);
Shape max_lag_of(const Shape& centred);

// The longest lags between the sites of a lattice.
Shape longest_lags(const Shape& lattice);

// Crops a centred table, or pads it with zeros, to the given longest lags. Cropping and padding are
// each other's adjoints, so this also carries weights back to the shape of the original.
Tensor<double> resize_lags(const Tensor<double>& table, const Shape& max_lag);

// The array whose axis i is axis order[i] of the original.
template <typename T>
Tensor<T> transposed(const Tensor<T>& array, const Shape& order);

// The order that undoes a transposition.
Shape inverse_order(const Shape& order);

}  // namespace fieldfit
