// Discrete Fourier transforms of C-ordered arrays along one axis, for any length.
//
// Forward is sum_s x(s) exp(-2 pi i k s / n) and backward has the other sign. Neither is
// normalised: the output is multiplied by `scale`. A real transform keeps k = 0, ..., n / 2.
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// The least length of at least n whose prime factors are 2, 3 and 5.
Index fast_length(Index n);

// `shape` is that of the real array.
void fft_real(const double* in, Complex* out, const Shape& shape, Index axis, double scale);
void fft_to_real(const Complex* in, double* out, const Shape& shape, Index axis, double scale);

// `in` may equal `out`.
void fft_complex(const Complex* in, Complex* out, const Shape& shape, Index axis, bool forward,
                 double scale);

}  // namespace fieldfit
