#include "fieldfit/solvers/panel.hpp"

#include <Eigen/Core>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kPacket = Panel<double>::kPacket;
constexpr Index kDepthPerPass = 128;  // So many rows of b stay in the cache.
constexpr Index kRowsPerTask = 32;
constexpr double kWorthThreads = 8e6;  // Multiply-adds; starting a thread takes about a tenth.

struct Product {
  double* c;
  double sign;
  Strided<double> a;
  const double* b;
  Index width;
};

// One tile of c, of `Rows` rows and `Packets` registers, which stays in registers throughout.
template <int Rows, int Packets>
void add_tile(const Product& p, Index row, Index column, Index first, Index last) {
  using Packet = Eigen::Array<double, kPacket, 1>;
  Packet sums[Rows][Packets];
  for (auto& line : sums) {
    for (Packet& sum : line) sum.setZero();
  }
  const double* a = p.a.start + row * p.a.row_step;
  for (Index k = first; k < last; ++k) {
    const double* b = p.b + k * p.width + column;
    for (int i = 0; i < Rows; ++i) {
      const double factor = a[i * p.a.row_step + k * p.a.column_step];
      for (int j = 0; j < Packets; ++j) sums[i][j] += factor * Packet::Map(b + j * kPacket);
    }
  }
  const double sign = p.sign;
  const Index width = p.width;
  double* c = p.c + row * width + column;
  for (int i = 0; i < Rows; ++i) {
    for (int j = 0; j < Packets; ++j) Packet::Map(c + i * width + j * kPacket) += sign * sums[i][j];
  }
}

// Tiles three registers wide are the fastest, and those one wide are to be avoided.
template <int Rows>
void add_rows(const Product& p, Index row, Index first, Index last) {
  Index column = 0, left = p.width / kPacket;
  for (; left == 3 || left > 4; left -= 3, column += 3 * kPacket) {
    add_tile<Rows, 3>(p, row, column, first, last);
  }
  for (; left > 1; left -= 2, column += 2 * kPacket) add_tile<Rows, 2>(p, row, column, first, last);
  if (left > 0) add_tile<Rows, 1>(p, row, column, first, last);
}

void add_range(const Product& p, Index begin, Index end, Index depth) {
  for (Index first = 0; first < depth; first += kDepthPerPass) {
    const Index last = std::min(depth, first + kDepthPerPass);
    Index row = begin;
    for (; row + 4 <= end; row += 4) add_rows<4>(p, row, first, last);
    for (; row + 2 <= end; row += 2) add_rows<2>(p, row, first, last);
    if (row < end) add_rows<1>(p, row, first, last);
  }
}

}  // namespace

void add_panel_product(double* c, double sign, Strided<double> a, const double* b, Index rows,
                       Index depth, Index width) {
  const Product p{c, sign, a, b, width};
  const double work = double(rows) * double(depth) * double(width);
  if (work == 0) return;
  if (work < kWorthThreads) {
    add_range(p, 0, rows, depth);
    return;
  }
  parallel_ranges(rows, kRowsPerTask, work / 4,
                  [&](Index begin, Index end) { add_range(p, begin, end, depth); });
}

// a b = Re(a) b + Im(a) (i b), and each of these is a real product of twice the width.
void add_panel_product(Complex* c, double sign, Strided<Complex> a, const Complex* b, Index rows,
                       Index depth, Index width) {
  if (rows == 0 || depth == 0) return;
  Buffer<Complex> turned(b, b + depth * width);
  for (Complex& value : turned) value = {-value.imag(), value.real()};
  for (const Index part : {0, 1}) {
    const Strided<double> factors{reinterpret_cast<const double*>(a.start) + part, 2 * a.row_step,
                                  2 * a.column_step};
    add_panel_product(reinterpret_cast<double*>(c), sign, factors,
                      reinterpret_cast<const double*>(part == 0 ? b : turned.data()), rows, depth,
                      2 * width);
  }
}

}  // namespace fieldfit
