#include "fieldfit/solvers/work.hpp"

#include <algorithm>
#include <cmath>

#include "fieldfit/solvers/conjugate_gradients.hpp"
#include "fieldfit/solvers/markov.hpp"
#include "fieldfit/spectra/information.hpp"
#include "fieldfit/support/errors.hpp"

namespace fieldfit {
namespace {

// A block of the recursion takes as long as if one of its sides were this much longer.
constexpr double kNarrowness = 9;
// Of either Markov matrix: 130 MB, and past it the steps no longer run in the cache.
constexpr double kMostBandCells = 1 << 23;
// Matrix-vector steps, against the same count in matrix products.
constexpr double kBandSlowdown = 2;

}  // namespace

double cells_of(const Shape& sides) {
  double cells = 1;
  for (const Index side : sides) cells *= double(side);
  return cells;
}

double recursion_work_along(Index axis, const Shape& lattice, Index columns, const Shape& orders) {
  const double sites = cells_of(lattice), rows = double(lattice[axis]), width = sites / rows;
  const double order = std::min(double(orders[axis]), rows - 1), fields = double(columns);
  if (32 * (fields * sites + (order + 2) * width * width) > memory_limit()) return INFINITY;
  const double blocks =
      (1.4 * order * order + 4 * order + 1) * width + 2 * fields * rows * (order + 1);
  return blocks * width * (width + kNarrowness);
}

double recursion_work(const Shape& lattice, Index columns, const Shape& orders) {
  const Index longest = std::max_element(lattice.begin(), lattice.end()) - lattice.begin();
  return recursion_work_along(longest, lattice, columns, orders);
}

bool is_reversible(const Spectrum& spectrum, Index axis) {
  constexpr Index kSide = 5;  // Of a mesh, on which frequency k is the mirror image of kSide - k.
  const Shape mesh(spectrum.ndim(), kSide);
  const Tensor<double> slopes = log_slopes(spectrum, mesh_lines(mesh, false));
  const Index stride = strides_of(mesh)[axis];
  for (Index cell = 0; cell < slopes.size(); ++cell) {
    const Index k = cell / stride % kSide;
    const double mirrored = slopes[cell + ((kSide - k) % kSide - k) * stride];
    const bool is_same = std::abs(slopes[cell] - mirrored) <= 1e-12 * (1 + std::abs(mirrored));
    if (!is_same) return false;
  }
  return true;
}

double markov_work(const Shape& lattice, const Shape& reach, Index columns) {
  const Shape order = band_order(lattice, reach);
  double count = 1, width = 1, lags = 1;  // The interior's sites, its band, and the lags of 1 / F.
  for (auto axis = order.rbegin(); axis != order.rend(); ++axis) {
    const auto side = double(lattice[*axis]), lag = double(reach[*axis]);
    width += lag * count;
    count *= std::max(side - 2 * lag, 0.0);
    lags *= 2 * lag + 1;
  }
  const double frame = cells_of(lattice) - count, fields = double(columns);
  const double cells = std::max(frame * frame / 2, count * std::max(width, lags));
  if (count == 0 || frame == 0 || cells > kMostBandCells) return INFINITY;
  // A step along a band takes as long as one of 32 entries, however narrow the band is.
  const double each = std::max(width, 32.0) * (0.75 * width + 2 * fields + 4) + fields * lags;
  return kBandSlowdown * (frame * frame * (frame / 8 + fields / 2) + count * each);
}

double gradients_work(const Shape& lattice, Index columns, const Shape& orders) {
  double cells = 1;
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    cells *= double(lattice[i]) + double(std::min(lattice[i] - 1, orders[i]));
  }
  if (120 * cells + 32 * double(columns) * cells_of(lattice) > memory_limit()) return INFINITY;
  return conjugate_gradients_work(lattice, orders, columns);
}

}  // namespace fieldfit
