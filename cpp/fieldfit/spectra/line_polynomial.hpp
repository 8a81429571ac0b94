// The polynomial parts of spectra and of their gradients, on lines of frequencies.
#pragma once

#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit {

// Node m of line l is points[l] + 2 pi m / period along `axis`. Values have shape (count, size).
struct NodeLines {
  const double* points;  // (count, ndim)
  Index count;
  Index axis;
  Index size;
  Index period;
};

// p(z).
void polynomial_values(const Polynomial& p, const NodeLines& lines, Complex* out);

// Re p(z): a sum of cosines.
void cosine_sum(const Polynomial& p, const NodeLines& lines, double* out);

// scale |a(z) / b(z)|^2.
void rational_spectrum(const Polynomial& a, const Polynomial& b, double scale,
                       const NodeLines& lines, double* out);

// Re(c z^h / p(z)) for each term c z^h of `terms`, of shape (terms, count, size). With c = 2 that
// is the derivative of log |p|^2 by p's coefficient at lag h.
void harmonics(const Polynomial& terms, const Polynomial& p, const NodeLines& lines, double* out);

// The sum of each of those over the nodes, with weights of shape (count, size).
void harmonic_sums(const Polynomial& terms, const Polynomial& p, const NodeLines& lines,
                   const double* weights, double* out);

}  // namespace fieldfit
