#include "fieldfit/banded.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "fieldfit/innovations.hpp"
#include "fieldfit/parallel.hpp"

namespace fieldfit {
namespace {

using Vector = Eigen::Map<Eigen::VectorXd>;

constexpr Index kColumnsPerPoll = 64;

}  // namespace

// The part of column j that is under the diagonal.
auto BandMatrix::below(Index j) const {
  return Vector(&diagonal(j) + 1, std::min(width_, n_ - 1 - j));
}

// The square whose rows are those of below(j). With a stride of `width`, a band reads as a matrix.
auto BandMatrix::block_after(Index j) const {
  const Index side = below(j).size();
  return Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>>(&diagonal(j) + width_ + 1, side, side,
                                                              Eigen::OuterStride<>(width_));
}

double BandMatrix::factor() {
  double log_det = 0;
  for (Index j = 0; j < n_; ++j) {
    if (!(diagonal(j) > 0) || !std::isfinite(diagonal(j))) throw NotPositiveDefinite();
    log_det += std::log(diagonal(j));
    diagonal(j) = std::sqrt(diagonal(j));
    auto column = below(j);
    column *= 1 / diagonal(j);
    for (Index k = 0; k < column.size(); ++k) {
      const double* from = column.data() + k;
      double* to = &diagonal(j + 1 + k);
      const double weight = *from;
      for (Index i = 0; i < column.size() - k; ++i) to[i] -= weight * from[i];
    }
    if (j % kColumnsPerPoll == 0) poll_interrupt();
  }
  return log_det;
}

void BandMatrix::forward(double* x) const {
  for (Index j = 0; j < n_; ++j) {
    x[j] /= diagonal(j);
    Vector(x + j + 1, below(j).size()) -= x[j] * below(j);
  }
}

void BandMatrix::backward(double* x) const {
  for (Index j = n_; j-- > 0;) {
    x[j] = (x[j] - below(j).dot(Vector(x + j + 1, below(j).size()))) / diagonal(j);
  }
}

// Z = A^-1 satisfies Z L = L'^-1, which is upper triangular. So each column of Z follows from the
// later ones, and within the band needs nothing from outside it.
void BandMatrix::invert() {
  Eigen::VectorXd weights;
  for (Index j = n_; j-- > 0;) {
    const double scale = 1 / diagonal(j);
    auto column = below(j);
    weights = -scale * column;
    if (column.size() > 0) {
      column.noalias() = block_after(j).selfadjointView<Eigen::Lower>() * weights;
    }
    diagonal(j) = scale * scale + weights.dot(column);
    if (j % kColumnsPerPoll == 0) poll_interrupt();
  }
}

}  // namespace fieldfit
