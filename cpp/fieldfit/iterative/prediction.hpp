// What the neighbour filter gives for one model: innovations and prediction errors.
// Each `table` is a centred table of covariances, and lags beyond it count as 0.
#pragma once

#include "fieldfit/iterative/solvers.hpp"

namespace fieldfit {

// L x, and the variances of the errors before they were standardised. Both are 0 in the gaps.
std::pair<Tensor<double>, Tensor<double>> filtered_innovations(NeighbourhoodsPtr neighbourhoods,
                                                               const Tensor<double>& table,
                                                               const Tensor<double>& x);

// The variance of each predicted site, conditional on the given ones, and 0 elsewhere. Under the
// filter, the errors of prediction are L^-1 e over the predicted sites, for white noise e. A site's
// own term is taken exactly, and what it inherits from its neighbours from at least so many
// `draws`.
Tensor<double> filtered_variances(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& table,
                                  Index draws);

}  // namespace fieldfit
