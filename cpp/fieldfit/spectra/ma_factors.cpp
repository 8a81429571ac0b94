#include "fieldfit/spectra/ma_factors.hpp"

#include <algorithm>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {

void exponential_series(const double* theta, const Shape& order, double* psi, const Shape& shape) {
  const Index width = shape[1];
  std::fill_n(psi, product(shape), 0.0);
  psi[0] = 1;
  if (product(order) == 0) return;
  for (Index u = 1; u < shape[0]; ++u) {
    for (Index j = 1; j < order[0] && j <= u; ++j) {
      for (Index k = 0; k < order[1]; ++k) {
        const double weight = theta[j * order[1] + k] * double(j) / double(u);
        for (Index v = k; v < width; ++v) {
          psi[u * width + v] += weight * psi[(u - j) * width + v - k];
        }
      }
    }
    poll_interrupt();
  }
}

}  // namespace fieldfit
