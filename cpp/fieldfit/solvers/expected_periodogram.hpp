// The expectation of a periodogram. With weights g on the sites, which are 0 in the gaps, it is the
// transform of gamma(h) sum_s g(s) g(s + h) / sum g^2 (Guillaumin, Sykulski, Olhede & Simons 2022).
#pragma once

#include <mutex>

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

class ExpectedPeriodogram {
 public:
  // `weights` has the lattice's shape, or is empty if they are all 1.
  ExpectedPeriodogram(Shape lattice, Tensor<double> weights)
      : lattice_(std::move(lattice)), weights_(std::move(weights)) {}

  Index ndim() const { return Index(lattice_.size()); }

  // The autocovariances, as far as they matter on this lattice.
  Coefficients<double> autocovariances(const Spectrum& spectrum) const;

  // The values on the half of a mesh. Throws a LimitError if any is lost in rounding.
  Coefficients<double> on(const Spectrum& spectrum, const Shape& mesh) const;

 private:
  // The autocorrelation of the weights.
  Tensor<double> overlaps(const Shape& max_lag) const;

  Shape lattice_;
  Tensor<double> weights_;
  // The overlaps at the lags that have been needed so far, and some to spare. All of them would
  // take many times the memory and the time of a fit with short correlations.
  mutable Tensor<double> known_;
  mutable std::mutex mutex_;
};

}  // namespace fieldfit
