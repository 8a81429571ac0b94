// Products with a symmetric multilevel Toeplitz matrix, by FFT.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// The matrix is the lattice's part of a circulant on a larger torus, so a product is: pad the field
// with zeros, transform, multiply by the eigenvalues, transform back and crop.
class ToeplitzProduct {
 public:
  // Scratch memory, which one thread may reuse for any number of products.
  struct Workspace {
    Reals lines;
    Buffer<Complex> transform;
  };

  // The matrix with entries table(s - t), for a centred table. Lags beyond it count as 0.
  ToeplitzProduct(Shape lattice, const Tensor<double>& table);

  // The matrix with these eigenvalues on the half mesh of a torus, laid out as by numpy.fft.rfftn.
  ToeplitzProduct(Shape lattice, Shape torus, Reals eigenvalues);

  const Shape& lattice() const { return lattice_; }
  const Shape& torus() const { return torus_; }
  const Reals& eigenvalues() const { return eigenvalues_; }

  // out = T x, for one field. The two may be the same memory.
  void apply(const double* x, double* out, Workspace& workspace) const;

  // The same for each of `fields`, of shape (count, *lattice).
  Tensor<double> apply(const Tensor<double>& fields) const;

  // The squared modulus of a padded field's transform, on the half mesh.
  Reals power(const double* x) const;

 private:
  Shape lattice_, torus_;
  Reals eigenvalues_;
};

// The longest lags of a centred table that a lattice has room for.
Shape lags_within(const Tensor<double>& table, const Shape& lattice);

// A torus of fast lengths on which no lag up to `max_lag` joins opposite ends of the lattice.
Shape torus_around(const Shape& lattice, const Shape& max_lag);

// The eigenvalues of the circulant on a torus whose entries are a centred table with these longest
// lags, on the half mesh.
Tensor<double> circulant_eigenvalues(const Tensor<double>& table, const Shape& max_lag,
                                     const Shape& torus);

// The centred table of the sums of x(s) x(s + h), from the squared modulus of the transform of x on
// the half mesh of a torus.
Tensor<double> lag_sums_from_power(const Tensor<double>& power, const Shape& max_lag,
                                   const Shape& torus);

}  // namespace fieldfit
