#include "fieldfit/search/periodogram.hpp"

#include <cmath>
#include <optional>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// The share of each axis that is tapered at each end. It removes most of the edge bias, and adds
// about a tenth to the variance for each axis.
constexpr double kTaper = 0.1;
// The coarsest mesh that is tried. On fewer nodes, a step costs little less than its overhead.
constexpr double kLeastNodes = 1000;
// A mesh is too coarse if a correlation at its longest lags is above this. The sampling error of a
// correlation in the largest pilot field is about a fifth of it.
constexpr double kNegligibleCorrelation = 0.05;

Shape half_shape(Shape mesh) {
  mesh.back() = mesh.back() / 2 + 1;
  return mesh;
}

Tensor<Complex> transform(const Tensor<double>& values) {
  const Index last = values.ndim() - 1;
  Tensor<Complex> half(half_shape(values.shape()));
  fft_real(values.data(), half.data(), values.shape(), last, 1);
  for (Index axis = 0; axis < last; ++axis) {
    fft_complex(half.data(), half.data(), half.shape(), axis, true, 1);
  }
  return half;
}

// The autocovariances on the torus whose transform is the periodogram.
Tensor<double> circular_autocovariances(const Periodogram& periodogram) {
  Tensor<double> table(periodogram.mesh);
  Tensor<Complex> half(half_shape(periodogram.mesh));
  std::copy(periodogram.ordinates.begin(), periodogram.ordinates.end(), half.begin());
  const Index last = table.ndim() - 1;
  for (Index axis = 0; axis < last; ++axis) {
    fft_complex(half.data(), half.data(), half.shape(), axis, false, 1);
  }
  fft_to_real(half.data(), table.data(), table.shape(), last, 1 / double(table.size()));
  return table;
}

// For each cell of a box that starts at lag -`before`, in C order, the cell of that lag on a torus.
Shape torus_cells(const Shape& box, const Shape& before, const Shape& torus) {
  Shape cells{0};
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    const Index side = torus[axis];
    Shape longer;
    for (const Index cell : cells) {
      for (Index i = 0; i < box[axis]; ++i) {
        longer.push_back(cell * side + ((i - before[axis]) % side + side) % side);
      }
    }
    cells.swap(longer);
  }
  return cells;
}

Reals mesh_weights(const Shape& mesh, double sites) {
  Reals weights = multiplicities(mesh);
  as_array(weights) *= sites / double(product(mesh));
  return weights;
}

// The split cosine bell at the centres of the cells, in C order.
Reals taper_weights(const Shape& shape) {
  Reals weights{1.0};
  for (const Index side : shape) {
    Reals bell(side), longer(weights.size() * side);
    for (Index i = 0; i < side; ++i) {
      const double rise = (double(std::min(i, side - 1 - i)) + 0.5) / (kTaper * double(side));
      bell[i] = rise < 1 ? std::pow(std::sin(kPi / 2 * rise), 2) : 1;
    }
    for (std::size_t k = 0; k < weights.size(); ++k) {
      as_array(&longer[k * side], side) = weights[k] * as_array(bell);
    }
    weights.swap(longer);
  }
  return weights;
}

// The periodogram less the lags that a coarser mesh cannot hold, if they do not matter.
std::optional<Periodogram> coarsened(const Tensor<double>& circular, const Shape& mesh) {
  const Shape& lattice = circular.shape();
  Shape before = mesh;
  for (Index& lag : before) lag /= 2;
  // The box has one cell for each node, so an even side keeps lag -m / 2 and not +m / 2. Taking
  // the real part of the transform shares that cell between the two.
  const Shape from = torus_cells(mesh, before, lattice), to = torus_cells(mesh, before, mesh);
  const Shape strides = strides_of(mesh);
  Tensor<double> wrapped(mesh);
  for (Index cell = 0; cell < wrapped.size(); ++cell) {
    const double value = wrapped[to[cell]] = circular[from[cell]];
    if (std::abs(value) <= kNegligibleCorrelation * circular[0]) continue;
    for (std::size_t axis = 0; axis < mesh.size(); ++axis) {
      if (mesh[axis] < lattice[axis] && cell / strides[axis] % mesh[axis] == 0) return std::nullopt;
    }
  }
  Periodogram coarse{mesh, {}, mesh_weights(mesh, double(circular.size()))};
  for (const Complex& value : transform(wrapped)) {
    if (!(value.real() > 0)) return std::nullopt;  // The criterion would have no minimum.
    coarse.ordinates.push_back(value.real());
  }
  return coarse;
}

}  // namespace

Periodogram pilot_periodogram(Tensor<double> field, const Shape& span) {
  const Shape& shape = field.shape();
  const auto sites = double(field.size());
  const Reals taper = taper_weights(shape);
  as_array(field) = (as_array(field) - as_array(field).mean()) * as_array(taper);
  const double energy = as_array(taper).square().sum();
  Periodogram fine{shape, {}, mesh_weights(shape, sites)};
  for (const Complex& value : transform(field)) fine.ordinates.push_back(std::norm(value) / energy);

  Tensor<double> circular;
  for (double side = std::pow(kLeastNodes, 1 / double(field.ndim()));; side *= 2) {
    Shape mesh = shape;
    for (std::size_t axis = 0; axis < mesh.size(); ++axis) {
      const Index wanted = std::max(Index(std::ceil(side)), 8 * std::min(span[axis], shape[axis]));
      mesh[axis] = std::min(fast_length(wanted), shape[axis]);
    }
    if (4 * product(mesh) > field.size()) break;
    if (circular.size() == 0) circular = circular_autocovariances(fine);
    if (std::optional<Periodogram> coarse = coarsened(circular, mesh)) return std::move(*coarse);
  }
  // The ordinate at frequency 0 went with the mean. Leaving it out would let a range grow without
  // limit on a small lattice, so it gets the average of its neighbours.
  const Shape strides = strides_of(half_shape(shape));
  double total = 0, count = 0;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (shape[axis] == 1) continue;
    total += fine.ordinates[strides[axis]];
    ++count;
  }
  fine.ordinates[0] = total / std::max(count, 1.0);
  return fine;
}

Periodogram lag_periodogram(const Tensor<double>& autocovariances, const Shape& mesh,
                            double sites) {
  const Shape& centred = autocovariances.shape();
  const Shape cells = torus_cells(centred, max_lag_of(centred), mesh);
  Tensor<double> wrapped(mesh);
  for (Index i = 0; i < autocovariances.size(); ++i) wrapped[cells[i]] += autocovariances[i];
  Periodogram periodogram{mesh, {}, mesh_weights(mesh, sites)};
  for (const Complex& value : transform(wrapped)) periodogram.ordinates.push_back(value.real());
  return periodogram;
}

}  // namespace fieldfit
