#include "fieldfit/solvers/block_tridiagonal.hpp"

#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

template <typename Matrix>
auto block_rows(Matrix& x, const Shape& cuts, Index b) {
  return as_matrix(x.slice(cuts[b]), cuts[b + 1] - cuts[b], x.shape(1));
}

}  // namespace

BlockTridiagonal::BlockTridiagonal(Shape block_cuts) : cuts(std::move(block_cuts)) {
  for (std::size_t b = 0; b + 1 < cuts.size(); ++b) {
    const Index size = cuts[b + 1] - cuts[b];
    diagonal.emplace_back(Shape{size, size});
    if (b > 0) below.emplace_back(Shape{size, cuts[b] - cuts[b - 1]});
  }
}

std::optional<double> BlockTridiagonal::factor() {
  double log_det = 0;
  for (Index b = 0; b < blocks(); ++b) {
    if (b > 0) {
      auto link = as_matrix(below[b - 1]);
      solve_right(as_matrix(diagonal[b - 1]), Op::transpose, link);
      add_lower_product(as_matrix(diagonal[b]), -1, link, Op::plain, link, Op::transpose);
    }
    const std::optional<double> part = try_cholesky(as_matrix(diagonal[b]));
    if (!part) return std::nullopt;
    log_det += *part;
    poll_interrupt();
  }
  return log_det;
}

void BlockTridiagonal::solve(Tensor<double>& x) const {
  for (Index b = 0; b < blocks(); ++b) {
    if (b > 0) {
      add_product(block_rows(x, cuts, b), -1, as_matrix(below[b - 1]), Op::plain,
                  block_rows(x, cuts, b - 1), Op::plain);
    }
    solve_left(as_matrix(diagonal[b]), Op::plain, block_rows(x, cuts, b));
  }
  for (Index b = blocks(); b-- > 0;) {
    if (b + 1 < blocks()) {
      add_product(block_rows(x, cuts, b), -1, as_matrix(below[b]), Op::transpose,
                  block_rows(x, cuts, b + 1), Op::plain);
    }
    solve_left(as_matrix(diagonal[b]), Op::transpose, block_rows(x, cuts, b));
  }
}

// With T = L[b + 1, b] L[b, b]^-1, the inverse has Z[b + 1, b] = -Z[b + 1, b + 1] T and
// Z[b, b] = (L[b, b] L[b, b]')^-1 - T' Z[b + 1, b].
void BlockTridiagonal::invert() {
  invert_from_cholesky(as_matrix(diagonal.back()));
  for (Index b = blocks() - 1; b-- > 0;) {
    Tensor<double> link = std::exchange(below[b], Tensor<double>(below[b].shape()));
    auto t = as_matrix(link), across = as_matrix(below[b]), own = as_matrix(diagonal[b]);
    solve_right(own, Op::plain, t);
    invert_from_cholesky(own);
    add_product(across, -1, as_matrix(diagonal[b + 1]), Op::plain, t, Op::plain);
    add_lower_product(own, -1, t, Op::transpose, across, Op::plain);
    mirror_lower(own);
    poll_interrupt();
  }
}

void BlockTridiagonal::add_outer_product(const Tensor<double>& x) {
  for (Index b = 0; b < blocks(); ++b) {
    const auto rows = block_rows(x, cuts, b);
    add_lower_product(as_matrix(diagonal[b]), 1, rows, Op::plain, rows, Op::transpose);
    if (b == 0) continue;
    add_product(as_matrix(below[b - 1]), 1, rows, Op::plain, block_rows(x, cuts, b - 1),
                Op::transpose);
  }
}

}  // namespace fieldfit
