// The predicted multiply-adds of the algorithms for a complete lattice, by which they are chosen.
// Each is infinite if the algorithm would pass the memory limit.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// An evaluation's quadratures take at least as long as so many multiply-adds,
inline constexpr double kFixedWork = 5e6;
// and each of their frequencies, or each cell of a transform, as long as so many.
inline constexpr double kNodeWork = 200;

// The product of some sides, which cannot overflow.
double cells_of(const Shape& sides);

// The recursion down one axis, if a predictor along each axis looks back `orders` rows.
double recursion_work_along(Index axis, const Shape& lattice, Index columns, const Shape& orders);

// The same down the longest axis.
double recursion_work(const Shape& lattice, Index columns, const Shape& orders);

// Whether a spectrum's family stays the same when an axis is reversed, as Matern's does. The
// recursion down that axis then takes even and odd fields apart, with less work.
bool is_reversible(const Spectrum& spectrum, Index axis);

// One Markov evaluation. It is infinite too if the lattice lacks a frame or an interior.
double markov_work(const Shape& lattice, const Shape& reach, Index columns);

// The quadratic forms by conjugate gradients, in a typical number of steps.
double gradients_work(const Shape& lattice, Index columns, const Shape& orders);

}  // namespace fieldfit
