// Everything here halves its matrices recursively, so that nearly all the work falls to one product
// routine. That is written out, since Eigen's own neither shares its work nor can be interrupted,
// and rounds according to the addresses and to the processor's cache sizes.
#include "fieldfit/support/linear_algebra.hpp"

#include <array>
#include <cmath>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

namespace simd = Eigen::internal;
using Packet = simd::packet_traits<double>::type;
constexpr Index kLanes = simd::packet_traits<double>::size;

// A tile of the product is summed in 12 of the 16 vector registers.
constexpr Index kTileRows = 6, kTileColumns = 2 * kLanes;
// A task copies kDepth x kTaskColumns of the right factor at a time, which fits a level 2 cache.
constexpr Index kDepth = 192, kTaskColumns = 256, kTaskRows = 384;
// The recursions stop at triangles of this side.
constexpr Index kLeaf = 8;

// A matrix with any steps between its rows and columns, so that a transpose is one too.
template <typename T>
struct Strided {
  T* data;
  Index rows, columns, row_step, column_step;

  T& operator()(Index i, Index j) const { return data[i * row_step + j * column_step]; }
  Strided transposed() const { return {data, columns, rows, column_step, row_step}; }
  Strided block(Index i, Index j, Index height, Index width) const {
    return {&(*this)(i, j), height, width, row_step, column_step};
  }
  operator Strided<const double>() const { return {data, rows, columns, row_step, column_step}; }
};
using Input = Strided<const double>;
using Output = Strided<double>;

Output output(MatrixRef& a) { return {a.data(), a.rows(), a.cols(), a.outerStride(), 1}; }

Input input(const ConstMatrixRef& a, Op op) {
  const Input plain{a.data(), a.rows(), a.cols(), a.outerStride(), 1};
  return op == Op::plain ? plain : plain.transposed();
}

// Where to split a side: near the middle, at a whole number of leaves.
Index split(Index side) { return (side / 2 + kLeaf - 1) / kLeaf * kLeaf; }

// Copies at most kTileColumns columns into consecutive rows of that width, padded with zeros.
void pack(const Input& b, double* out) {
  for (Index k = 0; k < b.rows; ++k, out += kTileColumns) {
    if (b.columns < kTileColumns) {
      for (Index j = 0; j < kTileColumns; ++j) out[j] = j < b.columns ? b(k, j) : 0;
    } else if (b.column_step == 1) {
      std::copy_n(&b(k, 0), kTileColumns, out);
    } else {
      for (Index j = 0; j < kTileColumns; ++j) out[j] = b(k, j);
    }
  }
}

// c += factor a b on one tile, for a packed b. Row i of c changes up to column i + diagonal.
void add_tile(const Output& c, double factor, const Input& a, const double* b, Index diagonal) {
  const double* rows[kTileRows];
  Packet left[kTileRows], right[kTileRows];
  for (Index i = 0; i < kTileRows; ++i) {
    rows[i] = &a(std::min(i, a.rows - 1), 0);
    left[i] = right[i] = simd::pset1<Packet>(0);
  }
  for (Index k = 0, at = 0; k < a.columns; ++k, at += a.column_step, b += kTileColumns) {
    const auto b_left = simd::ploadu<Packet>(b), b_right = simd::ploadu<Packet>(b + kLanes);
    for (Index i = 0; i < kTileRows; ++i) {
      const auto entry = simd::pset1<Packet>(rows[i][at]);
      left[i] = simd::pmadd(entry, b_left, left[i]);
      right[i] = simd::pmadd(entry, b_right, right[i]);
    }
  }
  double sums[kTileRows][kTileColumns];
  for (Index i = 0; i < kTileRows; ++i) {
    simd::pstoreu(sums[i], left[i]);
    simd::pstoreu(sums[i] + kLanes, right[i]);
  }
  const auto scale = simd::pset1<Packet>(factor);
  for (Index i = 0; i < c.rows; ++i) {
    double* row = &c(i, 0);
    const Index width = std::min(c.columns, i + diagonal + 1);
    Index j = 0;
    for (; j + kLanes <= width; j += kLanes) {
      const auto sum = simd::ploadu<Packet>(sums[i] + j);
      simd::pstoreu(row + j, simd::pmadd(scale, sum, simd::ploadu<Packet>(row + j)));
    }
    for (; j < width; ++j) row[j] += factor * sums[i][j];
  }
}

// The same on one task's block, for a plain b.
void add_block(const Output& c, double factor, const Input& a, const Input& b, Index diagonal) {
  thread_local Reals scratch(kDepth * (kTaskColumns + kTileRows));
  double* const packed = scratch.data();
  const Index columns = std::min(c.columns, c.rows + diagonal);
  for (Index k = 0; k < a.columns; k += kDepth) {
    const Index depth = std::min(kDepth, a.columns - k);
    for (Index j = 0; j < columns; j += kTileColumns) {
      pack(b.block(k, j, depth, std::min(kTileColumns, columns - j)), packed + j * depth);
    }
    for (Index i = 0; i < c.rows; i += kTileRows) {
      const Index height = std::min(kTileRows, c.rows - i);
      Input strip = a.block(i, k, height, depth);
      if (a.column_step > kTaskColumns) {  // Entries so far apart would evict each other.
        const Output copy{packed + kDepth * kTaskColumns, height, depth, 1, kTileRows};
        for (Index m = 0; m < depth; ++m) {
          for (Index row = 0; row < height; ++row) copy(row, m) = strip(row, m);
        }
        strip = copy;
      }
      for (Index j = 0; j < std::min(columns, i + height + diagonal); j += kTileColumns) {
        add_tile(c.block(i, j, height, std::min(kTileColumns, columns - j)), factor, strip,
                 packed + j * depth, diagonal + i - j);
      }
    }
  }
}

// c += factor a b, on all of c or on its lower triangle.
void add(const Output& c, double factor, const Input& a, const Input& b, bool lower = false) {
  if (c.rows == 0 || c.columns == 0 || a.columns == 0) return;
  if (c.column_step != 1) return add(c.transposed(), factor, b.transposed(), a.transposed());
  const Index diagonal = lower ? 0 : c.columns;
  if (c.rows <= kTaskRows && c.columns <= kTaskColumns) return add_block(c, factor, a, b, diagonal);
  const Index down = (c.rows + kTaskRows - 1) / kTaskRows;
  const Index across = (c.columns + kTaskColumns - 1) / kTaskColumns;
  const double work = double(c.rows) * double(c.columns) * double(a.columns) / kTileColumns;
  parallel_for(down * across, work, [&](Index task) {
    const Index i = task / across * kTaskRows, j = task % across * kTaskColumns;
    const Index height = std::min(kTaskRows, c.rows - i);
    const Index width = std::min(kTaskColumns, c.columns - j);
    add_block(c.block(i, j, height, width), factor, a.block(i, 0, height, a.columns),
              b.block(0, j, b.rows, width), diagonal + i - j);
  });
}

// Substitution with a small triangle, on a few columns of b at a time.
void substitute(const Input& t, bool upper, const Output& b) {
  const auto place = [&](Index i) { return upper ? t.rows - 1 - i : i; };
  double scaled[kLeaf][kLeaf];  // The triangle in the order of elimination; 1 / its diagonal.
  for (Index i = 0; i < t.rows; ++i) {
    for (Index k = 0; k < i; ++k) scaled[i][k] = t(place(i), place(k));
    scaled[i][i] = 1 / t(place(i), place(i));
  }
  using Row = Eigen::Array<double, kTileColumns, 1>;
  std::array<Row, kLeaf> x;
  for (Index j = 0; j < b.columns; j += kTileColumns) {
    const Index width = std::min(kTileColumns, b.columns - j);
    for (Index i = 0; i < t.rows; ++i) pack(b.block(place(i), j, 1, width), x[i].data());
    for (Index i = 0; i < t.rows; ++i) {
      Row row = x[i];
      for (Index k = 0; k < i; ++k) row -= scaled[i][k] * x[k];
      x[i] = scaled[i][i] * row;
    }
    for (Index i = 0; i < t.rows; ++i) {
      for (Index m = 0; m < width; ++m) b(place(i), j + m) = x[i][m];
    }
  }
}

// b = T^-1 b, for the upper or the lower triangle T of t.
void solve(const Input& t, bool upper, const Output& b) {
  if (t.rows == 0 || b.columns == 0) return;
  if (b.columns > kTaskColumns) {
    const double work = double(t.rows) * double(t.rows) * double(b.columns) / kTileColumns;
    return parallel_ranges(b.columns, kTaskColumns, work, [&](Index begin, Index end) {
      solve(t, upper, b.block(0, begin, b.rows, end - begin));
    });
  }
  if (t.rows <= kLeaf) return substitute(t, upper, b);
  // The rows from `first` on are solved for, and are then eliminated from those from `second` on.
  const Index half = split(t.rows), first = upper ? half : 0, second = upper ? 0 : half;
  const Index solved = upper ? t.rows - half : half, left = t.rows - solved;
  const Output known = b.block(first, 0, solved, b.columns);
  const Output rest = b.block(second, 0, left, b.columns);
  solve(t.block(first, first, solved, solved), upper, known);
  add(rest, -1, t.block(second, first, left, solved), known);
  solve(t.block(second, second, left, left), upper, rest);
}

bool factor(const Output& a) {
  if (a.rows <= kLeaf) {
    for (Index j = 0; j < a.rows; ++j) {
      if (!(a(j, j) > 0) || std::isinf(a(j, j))) return false;
      a(j, j) = std::sqrt(a(j, j));
      const double inverse = 1 / a(j, j);
      for (Index i = j + 1; i < a.rows; ++i) {
        const double entry = a(i, j) *= inverse;
        for (Index k = j + 1; k <= i; ++k) a(i, k) -= entry * a(k, j);
      }
    }
    return true;
  }
  const Index half = split(a.rows), rest = a.rows - half;
  const Output head = a.block(0, 0, half, half), link = a.block(half, 0, rest, half);
  const Output tail = a.block(half, half, rest, rest);
  if (!factor(head)) return false;
  solve(head, false, link.transposed());
  add(tail, -1, link, link.transposed(), true);
  return factor(tail);
}

// Copies a to b, or only what lies below the diagonal, in squares that stay in the cache.
void copy(const Input& a, const Output& b, bool lower) {
  constexpr Index kSide = 32;
  for (Index top = 0; top < a.rows; top += kSide) {
    for (Index left = 0; left < (lower ? top + 1 : a.columns); left += kSide) {
      for (Index i = top; i < std::min(a.rows, top + kSide); ++i) {
        const Index end = std::min(lower ? i : a.columns, left + kSide);
        for (Index j = left; j < end; ++j) b(i, j) = a(i, j);
      }
    }
  }
}

// With T = L21 L11^-1 and Z22 = (L22 L22')^-1, the inverse has Z12 = -T' Z22 and
// Z11 = (L11 L11')^-1 - Z12 T.
void invert(const Output& a) {
  if (a.rows <= kLeaf) {
    for (Index j = a.rows; j-- > 0;) {
      const double inverse = 1 / a(j, j);
      double corner = inverse;
      for (Index i = j + 1; i < a.rows; ++i) {
        double sum = 0;
        for (Index k = j + 1; k < a.rows; ++k) sum += a(i, k) * a(k, j);
        a(j, i) = -sum * inverse;
        corner -= a(j, i) * a(i, j);
      }
      a(j, j) = corner * inverse;
      for (Index i = j + 1; i < a.rows; ++i) a(i, j) = a(j, i);
    }
    return;
  }
  const Index half = split(a.rows), rest = a.rows - half;
  const Output head = a.block(0, 0, half, half), tail = a.block(half, half, rest, rest);
  const Output below = a.block(half, 0, rest, half), above = a.block(0, half, half, rest);
  solve(head.transposed(), true, below.transposed());
  invert(head);
  invert(tail);
  for (Index i = 0; i < half; ++i) std::fill_n(&above(i, 0), rest, 0.0);
  add(above, -1, below.transposed(), tail);
  add(head, -1, above, below, true);
  copy(head, head.transposed(), true);
  copy(above.transposed(), below, false);
}

}  // namespace

void add_product(MatrixRef c, double factor, const ConstMatrixRef& a, Op op_a,
                 const ConstMatrixRef& b, Op op_b) {
  add(output(c), factor, input(a, op_a), input(b, op_b));
}

void add_lower_product(MatrixRef c, double factor, const ConstMatrixRef& a, Op op_a,
                       const ConstMatrixRef& b, Op op_b) {
  add(output(c), factor, input(a, op_a), input(b, op_b), true);
}

Tensor<double> matrix_product(const ConstMatrixRef& a, Op op_a, const ConstMatrixRef& b, Op op_b) {
  const Input left = input(a, op_a), right = input(b, op_b);
  Tensor<double> c({left.rows, right.columns});
  add({c.data(), left.rows, right.columns, right.columns, 1}, 1, left, right);
  return c;
}

void mirror_lower(MatrixRef a) { copy(output(a), output(a).transposed(), true); }

std::optional<double> try_cholesky(MatrixRef a) {
  if (!factor(output(a))) return std::nullopt;
  double log_det = 0;
  for (Index i = 0; i < a.rows(); ++i) log_det += 2 * std::log(a(i, i));
  return log_det;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): it is a view, which is written through.
double cholesky(MatrixRef a) {
  const std::optional<double> log_det = try_cholesky(a);
  if (!log_det) throw singular_covariance();
  return *log_det;
}

LimitError singular_covariance() {
  return LimitError(
      "The covariance of the observed sites is singular to working precision. Move the parameters "
      "away from the edge of the valid region, or add WhiteNoise().");
}

void solve_left(const ConstMatrixRef& lower, Op op, MatrixRef b) {
  solve(input(lower, op), op == Op::transpose, output(b));
}

void solve_right(const ConstMatrixRef& lower, Op op, MatrixRef b) {
  solve(input(lower, op).transposed(), op == Op::plain, output(b).transposed());
}

void invert_from_cholesky(MatrixRef a) { invert(output(a)); }

}  // namespace fieldfit
