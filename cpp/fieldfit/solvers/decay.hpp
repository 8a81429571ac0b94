// How fast a model's dependence dies out along each axis. Solvers size their plans by it.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// A Fourier coefficient at lag 0, and for each axis a falling sequence relative to it.
using Tails = std::pair<double, std::vector<Reals>>;

// The tails of the Fourier coefficients of 1 / F, and of the correlations along each axis. The
// meshes stop at the size that the lattice can resolve.
class Decay {
 public:
  // There is no value if F reaches 0.
  static std::optional<Decay> measured(std::shared_ptr<const Spectrum> spectrum, Shape lattice);

  const Shape& lattice() const { return lattice_; }
  const Shape& span() const { return spectrum_->span(); }    // Of the model's lags, on each axis.
  double lag_zero() const { return precision_.first; }       // The mean of 1 / F.
  double variance() const { return correlations()->first; }  // The mean of F.

  // The lags beyond which the coefficients of 1 / F sum to less than `level` times the first. They
  // cover the model's own lags, since a coefficient that is 0 may still have a slope.
  Shape reach(double level) const;

  // The lags beyond which those coefficients and the correlations are below `level`.
  Shape memory(double level) const;

  // About how many rows a predictor along each axis looks back, to reach rounding error.
  Shape orders() const;

  // How many times the lattice's side the correlations take to die out, if more than once.
  double overshoot() const;

 private:
  Decay(std::shared_ptr<const Spectrum> spectrum, Shape lattice, Tails precision);

  // They are measured when first needed. Threads that do so at once find the same.
  std::shared_ptr<const Tails> correlations() const;

  std::shared_ptr<const Spectrum> spectrum_;
  Shape lattice_;
  Tails precision_;
  mutable std::shared_ptr<const Tails> correlations_;
};

}  // namespace fieldfit
