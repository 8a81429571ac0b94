// How fast a model's dependence dies out along each axis. Solvers size their plans by it.
#pragma once

#include <optional>
#include <utility>

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// A Fourier coefficient at lag 0, and for each axis a falling sequence relative to it.
using Tails = std::pair<double, std::vector<Reals>>;

// Entry k is the absolute sum of the coefficients of 1 / F whose lag on the axis is longer than k.
// The mesh stops at the size that the lattice can resolve. There is no value if F reaches 0.
std::optional<Tails> precision_tails(const Spectrum& spectrum, const Shape& lattice);

// Entry k is the largest correlation along the axis at a lag longer than k, to about 1e-9. The lags
// reach across the lattice, or further if it is short.
Tails correlation_tails(const Spectrum& spectrum, const Shape& lattice);

}  // namespace fieldfit
