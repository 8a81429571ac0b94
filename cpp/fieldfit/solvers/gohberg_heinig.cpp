// Let B_0, ..., B_p be the filter that whitens the last of n rows from those before it. Convolving
// a field with it gives n + p rows: call the first n of them F x, and the overflow O x. With J the
// reversal of all the sites,
//
//   Sigma^-1 = F' F - J O' O J.
#include "fieldfit/solvers/gohberg_heinig.hpp"

#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// The formula magnifies the errors of the filter by about gamma(0) Sigma^-1[s, s]. Up to this value
// of that, it loses at most two digits beside the recursion.
constexpr double kMostGain = 100;
constexpr Index kFieldsPerTask = 16;  // Enough to fill the tiles of a matrix product.

// Convolution with the filter on a circle of rows, as a product at each frequency.
class Convolution {
 public:
  // `filter` has shape (p + 1, w, w), and the fields will have so many `rows`.
  Convolution(const Tensor<double>& filter, Index rows)
      : length_(fast_length(rows + filter.shape(0) - 1)),
        width_(filter.shape(1)),
        parts_({length_ / 2 + 1, 2, width_, width_}) {
    const Index block = width_ * width_;
    Tensor<double> padded({length_, block});
    std::copy(filter.begin(), filter.end(), padded.data());
    Tensor<Complex> transform({parts_.shape(0), block});
    fft_real(padded.data(), transform.data(), padded.shape(), 0, 1);
    for (Index k = 0; k < parts_.shape(0); ++k) {
      as_array(parts_.slice(k), block) = as_array(transform.slice(k), block).real();
      as_array(parts_.slice(k) + block, block) = as_array(transform.slice(k), block).imag();
    }
  }

  // Room for some fields, as (rows of the circle, w, count).
  Tensor<double> zeros(Index count) const { return Tensor<double>({length_, width_, count}); }

  // x = C' C x, where C gives the rows [begin, end) of the convolution.
  void apply_twice(Tensor<double>& x, Index begin, Index end) const {
    apply(x, Op::plain);
    std::fill(x.begin(), x.slice(begin), 0.0);
    std::fill(x.slice(end), x.end(), 0.0);
    apply(x, Op::transpose);
  }

 private:
  void apply(Tensor<double>& x, Op op) const {
    const Index count = x.shape(2), size = width_ * count;
    Tensor<Complex> transform({parts_.shape(0), width_, count});
    fft_real(x.data(), transform.data(), x.shape(), 0, 1);
    // A real matrix multiplies a complex one as if that had twice as many real columns.
    const auto as_real = [&](Complex* z) {
      return as_matrix(reinterpret_cast<double*>(z), width_, 2 * count);
    };
    Buffer<Complex> products(2 * size);
    const double sign = op == Op::plain ? 1 : -1;
    for (Index k = 0; k < parts_.shape(0); ++k) {
      Complex* z = transform.slice(k);
      std::fill(products.begin(), products.end(), Complex());
      for (const Index part : {0, 1}) {
        add_product(as_real(&products[part * size]), part == 0 ? 1 : sign,
                    as_matrix(parts_.slice(k) + part * width_ * width_, width_, width_), op,
                    as_real(z), Op::plain);
      }
      for (Index i = 0; i < size; ++i) {
        z[i] = products[i] + Complex(-products[size + i].imag(), products[size + i].real());
      }
    }
    fft_to_real(transform.data(), x.data(), x.shape(), 0, 1 / double(length_));
  }

  Index length_, width_;
  Tensor<double> parts_;  // The real and the imaginary part of the filter at each frequency.
};

// The cells of the flattened lattice, row by row down its longest axis.
Shape cells_by_row(const Shape& lattice) {
  const Shape strides = strides_of(lattice);
  Shape sides, steps;
  for (const Index axis : longest_first(lattice)) {
    sides.push_back(lattice[axis]);
    steps.push_back(strides[axis]);
  }
  return offsets_of(sides, steps);
}

// The filter, from the last block row of Sigma^-1, whose blocks are B_0' B_k. Those beyond the
// predictor's order are exactly 0.
std::optional<Tensor<double>> filter_of(const Tensor<double>& last_row, const Shape& cells,
                                        double variance) {
  const Index width = last_row.shape(0), rows = Index(cells.size()) / width;
  Tensor<double> blocks({rows, width, width});
  Index order = 0;
  for (Index k = 0; k < rows; ++k) {
    for (Index i = 0; i < width; ++i) {
      const double* column = last_row.slice(i);
      double* out = blocks.slice(k) + i * width;
      for (Index j = 0; j < width; ++j) out[j] = column[cells[(rows - 1 - k) * width + j]];
    }
    if ((as_array(blocks.slice(k), width * width) != 0).any()) order = k;
  }
  Tensor<double> corner({width, width}, blocks.data());
  if (variance * as_array(corner).maxCoeff() > kMostGain || !try_cholesky(as_matrix(corner))) {
    return std::nullopt;
  }
  Tensor<double> filter({order + 1, width, width}, blocks.data());
  for (Index k = 0; k <= order; ++k) {
    solve_left(as_matrix(corner), Op::plain, as_matrix(filter.slice(k), width, width));
  }
  return filter;
}

}  // namespace

std::optional<Solved> solve_gohberg_heinig(const Tensor<double>& table,
                                           const Tensor<double>& fields, bool with_sums) {
  Shape shape = fields.shape();
  const Shape lattice(shape.begin() + 1, shape.end()), cells = cells_by_row(lattice);
  const Index sites = product(lattice), rows = *std::max_element(lattice.begin(), lattice.end());
  const Index width = shape[0] = sites / rows;
  Tensor<double> units(shape);
  for (Index j = 0; j < width; ++j) units.slice(j)[cells[sites - width + j]] = 1;
  Whitened last_row = whiten_lattice(table, units, {true, with_sums});
  const std::optional<Tensor<double>> filter =
      filter_of(last_row.solution, cells, table[table.size() / 2]);
  if (!filter) return std::nullopt;

  // The overflow depends only on the last p rows of J x, which are the first p of x.
  const Index order = filter->shape(0) - 1, near = order * width;
  const Convolution whole(*filter, rows), overflow(*filter, std::max<Index>(order, 1));
  Solved out{Tensor<double>(fields.shape()), last_row.log_det, std::move(last_row.inverse_sums)};
  const double work = double(fields.size()) * double(width + 100);
  parallel_ranges(fields.shape(0), kFieldsPerTask, work, [&](Index begin, Index end) {
    const Index count = end - begin;
    const double* in = fields.slice(begin);
    Tensor<double> x = whole.zeros(count), mirrored = overflow.zeros(count);
    for (Index s = 0; s < sites; ++s) {
      for (Index r = 0; r < count; ++r) x[s * count + r] = in[r * sites + cells[s]];
      if (s < near) std::copy_n(&x[s * count], count, &mirrored[(near - 1 - s) * count]);
    }
    whole.apply_twice(x, 0, rows);
    overflow.apply_twice(mirrored, order, 2 * order);
    double* solutions = out.solutions.slice(begin);
    for (Index s = 0; s < sites; ++s) {
      for (Index r = 0; r < count; ++r) {
        solutions[r * sites + cells[s]] =
            x[s * count + r] - (s < near ? mirrored[(near - 1 - s) * count + r] : 0);
      }
    }
  });
  return out;
}

}  // namespace fieldfit
