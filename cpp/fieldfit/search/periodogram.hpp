// The periodograms that starting values are fitted to.
#pragma once

#include "fieldfit/spectra/lines.hpp"

namespace fieldfit {

// Whittle's criterion is sum(weights * (log F + ordinates / F)) over the nodes of a half mesh.
struct Periodogram {
  Shape mesh;
  Reals ordinates;
  Reals weights;  // They add up to the number of sites.
};

// That of a field less its mean, under a cosine taper. Where the correlations
// are short, their transform on a coarser mesh gives the same criterion for less work. Such a mesh
// is long enough for a model of this `span`.
Periodogram pilot_periodogram(Tensor<double> field, const Shape& span);

// The transform on a mesh of a centred table of autocovariances, which come from so many sites.
Periodogram lag_periodogram(const Tensor<double>& autocovariances, const Shape& mesh, double sites);

}  // namespace fieldfit
