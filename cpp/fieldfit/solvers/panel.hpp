// Matrices of a few dozen columns, and their products. The block recursion makes hundreds of such
// products in a millisecond, and a general routine would spend much of that repacking them.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// A read-only matrix with any steps, so a transpose or a reversal needs no copy.
template <typename T>
struct Strided {
  const T* start;
  Index row_step, column_step;
};

// A row-major matrix whose rows are padded with zeros to a whole number of vector registers.
template <typename T>
class Panel {
 public:
  static constexpr Index kPacket = 32 / sizeof(T);

  Panel(Index rows, Index columns)
      : step_((columns + kPacket - 1) / kPacket * kPacket), values_(rows * step_) {}

  Index step() const { return step_; }
  Index rows() const { return Index(values_.size()) / step_; }
  T* operator[](Index row) { return values_.data() + row * step_; }
  const T* operator[](Index row) const { return values_.data() + row * step_; }

  Strided<T> plain(Index first = 0) const { return {(*this)[first], step_, 1}; }
  Strided<T> transpose() const { return {values_.data(), 1, step_}; }

  void set_zero() { std::fill(values_.begin(), values_.end(), T{}); }
  void resize(Index rows) { values_.resize(rows * step_); }

 private:
  Index step_;
  Buffer<T> values_;
};

// c += sign a b, for a of shape (rows, depth). `c` and `b` point into panels whose step is `width`.
void add_panel_product(double* c, double sign, Strided<double> a, const double* b, Index rows,
                       Index depth, Index width);
void add_panel_product(Complex* c, double sign, Strided<Complex> a, const Complex* b, Index rows,
                       Index depth, Index width);

}  // namespace fieldfit
