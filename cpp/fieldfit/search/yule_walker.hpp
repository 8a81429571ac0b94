// The regression of a site on its neighbours, from which an autoregression's search starts.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

// One coefficient for each group of lags, from a centred table of autocovariances that holds all
// those lags and their differences. Singular equations get their shortest solution.
Reals yule_walker(const std::vector<std::vector<Shape>>& groups, const Tensor<double>& table);

}  // namespace fieldfit
