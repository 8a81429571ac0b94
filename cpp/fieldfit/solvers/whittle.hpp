// The sums in Whittle's criterion, over `nodes` frequencies. `levels` is the model's spectrum, and
// `spectra`, of shape (count, nodes), holds periodograms that already carry the nodes' weights.
#pragma once

#include "fieldfit/support/types.hpp"

namespace fieldfit {

struct WhittleTerms {
  const double* levels;
  const double* weights;
  const double* spectra;
  Index count;
  Index nodes;
};

// out[0] = sum of weights * log(levels), and out[1 + k] = sum of spectra[k] / levels.
void whittle_sums(const WhittleTerms& terms, double* out);

// The derivative of out[0] + sum_k mix[k] out[1 + k] by each log(level).
void whittle_slopes(const WhittleTerms& terms, const double* mix, double* out);

}  // namespace fieldfit
