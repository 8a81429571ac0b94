// The exact likelihood of a Markov field, whose 1 / F has only a few Fourier coefficients q(h).
//
// Split the lattice into the interior I, whose neighbours are all on it, and the frame E around
// that. Given the frame, the interior has the band matrix Q = T(1 / F) as its precision. With
// r(s) = sum_h q(h) x(s + h) on the interior, and Gamma the frame's covariance,
//
//   log |Sigma| = log |Gamma| - log |Q|,        x' Sigma^-1 x = x_E' Gamma^-1 x_E + r' Q^-1 r.
//
// The frame is its own mirror image, so its even and odd fields are independent, and Gamma falls
// in two.
#pragma once

#include <memory>

#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// The order of the axes that gives Q about the narrowest band. The first axis sets its width, which
// is that axis's reach times the interior's sites on the others.
Shape band_order(const Shape& lattice, const Shape& reach);

// For `data` of shape (columns, lattice...), and spectra whose q ends at the lags `reach`. The
// lattice must have both an interior and a frame. Without the determinant, log_det is 0.
std::shared_ptr<Solver> markov_solver(const Tensor<double>& data, const Shape& reach,
                                      bool with_determinant = true);

}  // namespace fieldfit
