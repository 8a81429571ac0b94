// The average information of a likelihood, from one solve for each direction and no probes.
#pragma once

#include "fieldfit/iterative/filtered_system.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// As IterativeSolver::informed_point describes it. `table` holds the system's covariances. The
// `count` `solutions` are B^-1 L x, for the residuals and then each orthonormal regressor.
Tensor<double> average_information(const FilteredSystem& system, const Tensor<double>& table,
                                   const Packs& solutions, Index count,
                                   const std::vector<std::shared_ptr<Spectrum>>& others);

}  // namespace fieldfit
