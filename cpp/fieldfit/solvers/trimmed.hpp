// The likelihood of the innovations in a box: Yao & Brockwell (2006), (2.20).
#pragma once

#include <memory>

#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// A part of the lattice that is whitened alone, and the box in it whose innovations count.
struct TrimmedPiece {
  Tensor<double> data;  // (columns, *part)
  Shape low, high;
};

// The sum of log r, and the products of the standardised innovations, over the pieces' boxes, where
// r is an innovation's variance. If `whole` is given, these sums are subtracted from its
// likelihood. `margins` and `negligible` are those of WindowedWhitener.
//
// A part of the innovations has no cheap adjoint, so the gradient of the sums is by central
// differences, and only by the `free` parameters.
std::shared_ptr<Solver> trimmed_likelihood(std::vector<TrimmedPiece> pieces, const Shape& margins,
                                           double negligible, Mask free,
                                           std::shared_ptr<const Solver> whole);

}  // namespace fieldfit
