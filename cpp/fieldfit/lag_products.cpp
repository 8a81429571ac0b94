#include "fieldfit/lag_products.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "fieldfit/fft.hpp"
#include "fieldfit/parallel.hpp"

namespace fieldfit {
namespace {

using Values = Eigen::Map<const Eigen::VectorXd>;

constexpr Index kMostDirectLags = 80;
constexpr Index kDirectRun = 1024;
constexpr double kCellsPerPiece = 1 << 16;

Index dot(const Shape& a, const Shape& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), Index{0});
}

// Copies a box between two C-ordered arrays, given by their first cells and their shapes.
void copy_box(const double* from, const Shape& from_shape, double* to, const Shape& to_shape,
              Shape box) {
  const Index run = box.back();
  box.back() = 1;
  const Shape sources = offsets_of(box, strides_of(from_shape));
  const Shape targets = offsets_of(box, strides_of(to_shape));
  for (std::size_t i = 0; i < sources.size(); ++i) {
    std::copy_n(from + sources[i], run, to + targets[i]);
  }
}

struct Tile {
  const double* window;
  Index columns;
  Shape shape, before, lags, core;

  // The window of one column, and the tile within it.
  const double* outer(Index column) const { return window + column * product(shape); }
  const double* inner(Index column) const { return outer(column) + dot(before, strides_of(shape)); }
};

// With the halo of one factor set to zero, each lag is a single dot product over flat memory.
void sum_directly(const Tile& tile, double* out) {
  const Shape shifts = offsets_of(tile.lags, strides_of(tile.shape));
  const Index length = product(tile.shape) - shifts.back(), lags = Index(shifts.size());
  std::vector<double> masked(length, 0.0);
  std::fill_n(out, tile.columns * tile.columns * lags, 0.0);
  for (Index a = 0; a < tile.columns; ++a) {
    copy_box(tile.inner(a), tile.shape, masked.data(), tile.shape, tile.core);
    for (Index b = 0; b < tile.columns; ++b, out += lags) {
      const double* other = tile.outer(b);
      for (Index start = 0; start < length; start += kDirectRun) {
        const Index run = std::min(kDirectRun, length - start);
        for (Index k = 0; k < lags; ++k) {
          out[k] += Values(masked.data() + start, run).dot(Values(other + start + shifts[k], run));
        }
      }
      poll_interrupt();
    }
  }
}

// Equal pieces of about kCellsPerPiece cells, yet long enough that the halo is a small part.
Shape piece_shape(const Tile& tile) {
  const std::size_t ndim = tile.shape.size();
  Shape axes(ndim), piece(ndim);
  std::iota(axes.begin(), axes.end(), 0);
  std::stable_sort(axes.begin(), axes.end(),
                   [&](Index a, Index b) { return tile.shape[a] < tile.shape[b]; });
  double cells = kCellsPerPiece;
  for (std::size_t i = 0; i < ndim; ++i) {
    const Index axis = axes[i], halo = tile.lags[axis] - 1;
    const auto side = Index(std::pow(cells, 1.0 / double(ndim - i)));
    const Index longest = std::max({side, 4 * halo, Index{1}});
    const Index count = (tile.core[axis] + longest - 1) / longest;
    piece[axis] = (tile.core[axis] + count - 1) / count;
    cells = std::max(1.0, cells / double(piece[axis] + halo));
  }
  return piece;
}

void sum_by_fft(const Tile& tile, double* out) {
  const Index ndim = Index(tile.shape.size()), last = ndim - 1, columns = tile.columns;
  const Shape piece = piece_shape(tile), strides = strides_of(tile.shape);
  Shape mesh(ndim), counts(ndim);
  for (Index i = 0; i < ndim; ++i) {
    mesh[i] = fast_length(piece[i] + tile.lags[i] - 1);
    counts[i] = (tile.core[i] + piece[i] - 1) / piece[i];
  }
  Shape half = mesh;
  half[last] = mesh[last] / 2 + 1;

  std::vector<double> padded(product(mesh));
  const auto transform = [&](const double* from, const Shape& box, Complex* to) {
    std::fill(padded.begin(), padded.end(), 0.0);
    copy_box(from, tile.shape, padded.data(), mesh, box);
    fft_real(padded.data(), to, mesh, last, 1);
    for (Index i = 0; i < last; ++i) fft_complex(to, to, half, i, true, 1);
  };

  // The cross-spectra of the pieces add up, so each pair needs one inverse transform.
  Eigen::ArrayXXcd spectra = Eigen::ArrayXXcd::Zero(product(half), columns * columns);
  Eigen::ArrayXXcd shifted(product(half), columns);
  Eigen::ArrayXcd plain(product(half));
  const Shape count_strides = strides_of(counts);
  for (Index index = 0; index < product(counts); ++index) {
    Shape start(ndim), box(ndim), with_halo(ndim);
    for (Index i = 0; i < ndim; ++i) {
      start[i] = index / count_strides[i] % counts[i] * piece[i];
      box[i] = std::min(piece[i], tile.core[i] - start[i]);
      with_halo[i] = box[i] + tile.lags[i] - 1;
    }
    const Index offset = dot(start, strides);
    for (Index b = 0; b < columns; ++b)
      transform(tile.outer(b) + offset, with_halo, &shifted(0, b));
    for (Index a = 0; a < columns; ++a) {
      transform(tile.inner(a) + offset, box, plain.data());
      for (Index b = 0; b < columns; ++b) {
        spectra.col(a * columns + b) += plain.conjugate() * shifted.col(b);
      }
    }
  }

  for (Index pair = 0; pair < columns * columns; ++pair) {
    Complex* spectrum = &spectra(0, pair);
    for (Index i = 0; i < last; ++i) fft_complex(spectrum, spectrum, half, i, false, 1);
    fft_to_real(spectrum, padded.data(), mesh, last, 1 / double(product(mesh)));
    copy_box(padded.data(), mesh, out + pair * product(tile.lags), tile.lags, tile.lags);
  }
}

}  // namespace

void lag_products(const double* window, Index columns, const Shape& shape, const Shape& before,
                  const Shape& lags, double* out) {
  Tile tile{window, columns, shape, before, lags, shape};
  for (std::size_t i = 0; i < shape.size(); ++i) tile.core[i] -= lags[i] - 1;
  if (product(lags) * columns <= kMostDirectLags) {
    sum_directly(tile, out);
  } else {
    sum_by_fft(tile, out);
  }
}

}  // namespace fieldfit
