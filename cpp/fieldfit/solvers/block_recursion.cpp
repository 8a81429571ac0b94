// Whittle's recursion over the rows of a lattice. Row u is predicted by sum_k A_k x_{u-k} with
// error covariance V. Since gamma(-h) = conj gamma(h), the backward predictor is the forward one
// reversed (J) and conjugated, which halves the work:
//
//   D = G_{u+1} - sum_k A_k G_{u+1-k}        K = D (J conj(V) J)^-1
//   A_k <- A_k - K J conj(A_{u+1-k}) J       A_{u+1} = K        V <- V - K D^H
#include <Eigen/Cholesky>
#include <cmath>

#include "fieldfit/solvers/innovations.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

template <typename T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
// A matrix or a block of one. Any other expression is evaluated on the way in, so that Eigen's
// product, which is slow to compile, has a single instance.
template <typename T>
using Operand = Eigen::Ref<const Matrix<T>>;
template <typename T>
using View = Eigen::Map<Matrix<T>, 0, Eigen::OuterStride<>>;
template <typename T>
using ConstView = Eigen::Map<const Matrix<T>, 0, Eigen::OuterStride<>>;

constexpr Index kColumnsPerTask = 64;
constexpr Index kRowsPerTask = 512;

// out += sign a b, with the columns shared evenly among a few tasks.
template <typename T>
void add_product(Matrix<T>& out, double sign, const Operand<T>& a, const Operand<T>& b) {
  const Index columns = out.cols();
  const Index tasks = std::min<Index>((columns + kColumnsPerTask - 1) / kColumnsPerTask, 16);
  if (a.cols() == 0 || tasks == 0) return;
  const Index step = (columns + 4 * tasks - 1) / (4 * tasks) * 4;
  parallel_ranges(columns, step, 0.5 * a.size() * columns, [&](Index begin, Index end) {
    out.middleCols(begin, end - begin).noalias() += sign * a * b.middleCols(begin, end - begin);
  });
}

template <typename T>
Matrix<T> multiply(const Operand<T>& a, const Operand<T>& b) {
  Matrix<T> out = Matrix<T>::Zero(a.rows(), b.cols());
  add_product(out, 1, a, b);
  return out;
}

// G_h.
template <typename T>
Matrix<T> block_of(const BlockToeplitz& layout, const T* table, Index h) {
  Matrix<T> out(layout.width(), layout.width());
  for (Index k = 0; k < out.cols(); ++k) {
    for (Index j = 0; j < out.rows(); ++j) out(j, k) = layout.entry(table, h, j, k);
  }
  return out;
}

// The square of the largest modulus, in units of `unit`.
template <typename T>
double relative_size(const Matrix<T>& a, double unit) {
  return (a / unit).cwiseAbs2().maxCoeff();
}

template <typename T>
class Predictor {
 public:
  Predictor(const BlockToeplitz& layout, const Whitening<T>& job)
      : layout_(layout),
        job_(job),
        w_(layout.width()),
        coefficients_(w_, 0),
        blocks_(0, w_),
        covariance_(block_of(layout, job.table, 0)),
        field_variance_(std::real(covariance_(0, 0))) {
    factor();
  }

  Index order() const { return order_; }
  const Eigen::ArrayXd& variances() const { return variances_; }
  const Matrix<T>& whitener() const { return whitener_; }  // The inverse Cholesky factor of V.

  // [A_order ... A_1], which multiplies the rows before in the order that they are stored.
  auto coefficients() const { return coefficients_.rightCols(order_ * w_); }

  // Looks back one row more, unless that and every earlier row would add nothing.
  bool extend() {
    const Matrix<T> next = block_of(layout_, job_.table, order_ + 1);
    Matrix<T> d = next;
    add_product<T>(d, -1, coefficients(), blocks_.topRows(order_ * w_));
    if (has_settled(d)) return false;
    if (order_ >= job_.max_order) throw OrderExceeded();
    reserve();

    const Matrix<T> c = multiply<T>(d.rowwise().reverse(), whitener_.transpose());
    const Matrix<T> kj = multiply<T>(c, whitener_.conjugate());
    add_product<T>(covariance_, -1, c, c.adjoint());
    // Reversing all the columns turns each A_k into A_{u+1-k} J at once.
    const Matrix<T> update = multiply<T>(kj.conjugate(), coefficients());
    coefficients_.rightCols(order_ * w_) -= update.rowwise().reverse().conjugate();
    blocks_.middleRows(order_ * w_, w_) = next;
    ++order_;
    coefficients_.rightCols(order_ * w_).leftCols(w_) = kj.rowwise().reverse();
    factor();
    return true;
  }

 private:
  void factor() {
    const Eigen::LLT<Matrix<T>> cholesky(covariance_);
    variances_ = cholesky.matrixLLT().diagonal().real().array().square();
    if (cholesky.info() != Eigen::Success || !variances_.allFinite()) throw NotPositiveDefinite();
    whitener_.setIdentity(w_, w_);
    parallel_ranges(w_, kColumnsPerTask / 2, 0.2 * w_ * w_ * w_, [&](Index begin, Index end) {
      const Index rest = w_ - begin;
      cholesky.matrixLLT()
          .bottomRightCorner(rest, rest)
          .template triangularView<Eigen::Lower>()
          .solveInPlace(whitener_.block(begin, begin, rest, end - begin));
    });
  }

  void reserve() {
    if (order_ * w_ < coefficients_.cols()) return;
    const Index capacity = std::min({2 * order_ + 4, layout_.rows() - 1, job_.max_order}) * w_;
    Matrix<T> larger(w_, capacity);
    larger.rightCols(order_ * w_) = coefficients();
    coefficients_.swap(larger);
    blocks_.conservativeResize(capacity, w_);
  }

  // D can vanish and return, as for lag (2, 0) without (1, 0). So when it is small, the error's
  // covariance with every earlier row is checked too, cheaply, along one irregular direction.
  bool has_settled(const Matrix<T>& d) {
    if (order_ < known_to_matter_) return false;
    const double gain = 1 + coefficients().row(w_ / 2).cwiseAbs().sum();
    const double limit = job_.threshold(variances_.minCoeff(), field_variance_, gain);
    if (relative_size(d, limit) > 1) return false;

    const Index lags = std::min(layout_.rows(), layout_.table_rows());
    if (probes_.size() == 0) {
      const auto angles = Eigen::ArrayXd::LinSpaced(w_, 1, double(w_)).square();
      const Matrix<T> direction = angles.sin().matrix().normalized().template cast<T>();
      probes_.resize(w_, lags);
      for (Index h = 0; h < lags; ++h) {
        probes_.col(h) = multiply<T>(block_of(layout_, job_.table, h), direction);
      }
    }
    for (Index h = order_ + 2; h < std::min(layout_.rows(), lags + order_); ++h) {
      const Index first = h - order_, count = std::min(order_, lags - first) * w_;
      Matrix<T> rest =
          multiply<T>(coefficients().leftCols(count),
                      Eigen::Map<const Matrix<T>>(probes_.data() + first * w_, count, 1));
      if (h < lags) rest -= probes_.col(h);
      if (relative_size(rest, limit) > 1) {
        known_to_matter_ = h;
        return false;
      }
    }
    return true;
  }

  const BlockToeplitz& layout_;
  const Whitening<T>& job_;
  Index w_, order_ = 0, known_to_matter_ = 0;
  Matrix<T> coefficients_, blocks_;  // blocks_ has G_1, ..., G_order from the top.
  Matrix<T> covariance_, whitener_, probes_;
  double field_variance_;
  Eigen::ArrayXd variances_;
};

// Whitens `count` rows that lie `step` elements apart, from offset `first`: one row of every
// field, or many rows of one field.
template <typename T>
void whiten(const Predictor<T>& predictor, const Whitening<T>& job, Index first, Index count,
            Index step) {
  const Index w = predictor.whitener().rows(), past = predictor.order() * w;
  const Eigen::OuterStride<> stride(step);
  Matrix<T> errors = ConstView<T>(job.x + first, w, count, stride);
  add_product<T>(errors, -1, predictor.coefficients(),
                 ConstView<T>(job.x + first - past, past, count, stride));
  View<T> white(job.white + first, w, count, stride);
  white = multiply<T>(predictor.whitener(), errors);
}

// Adds the transposed filter of those whitened rows to the solution.
template <typename T>
void solve(const Predictor<T>& predictor, const Whitening<T>& job, Index first, Index count,
           Index step) {
  const Index w = predictor.whitener().rows(), past = predictor.order() * w;
  const Eigen::OuterStride<> stride(step);
  const Matrix<T> scaled = multiply<T>(predictor.whitener().adjoint(),
                                       ConstView<T>(job.white + first, w, count, stride));
  const Matrix<T> earlier = multiply<T>(predictor.coefficients().adjoint(), scaled);
  for (Index i = 0; i < count; ++i) {
    T* row = job.solution + first + i * step;
    Eigen::Map<Matrix<T>>(row, w, 1) += scaled.col(i);
    Eigen::Map<Matrix<T>>(row - past, past, 1) -= earlier.col(i);
  }
}

// Rows [begin, end) of every field, which share one predictor.
template <typename T>
void filter_rows(const Predictor<T>& predictor, const Whitening<T>& job, Index begin, Index end) {
  const Index w = predictor.whitener().rows();
  const auto filter = [&](Index first, Index count, Index step) {
    whiten(predictor, job, first, count, step);
    if (job.solution) solve(predictor, job, first, count, step);
  };
  if (job.columns == 0) return;
  if (end - begin <= job.columns) {
    for (Index u = begin; u < end; ++u) filter(u * w, job.columns, job.stride);
    return;
  }
  const double work = double(job.columns) * (end - begin) * (predictor.order() + 1) * w * w;
  parallel_for(job.columns, work, [&](Index column) {
    for (Index u = begin; u < end; u += kRowsPerTask) {
      filter(column * job.stride + u * w, std::min(kRowsPerTask, end - u), w);
    }
  });
}

// Gohberg-Heinig: with B_k the last whitening filter's block k rows back, the blocks of Sigma^-1
// along row lag h have the same sums along each lag as sum_k (n - 2k - h) B_{k+h}^H B_k.
template <typename T>
void sum_inverse(const Predictor<T>& predictor, const BlockToeplitz& layout, T* sums) {
  const Index w = layout.width(), order = predictor.order();
  Matrix<T> filter((order + 1) * w, w);  // B_0, ..., B_order from the top.
  filter.topRows(w) = predictor.whitener();
  const Matrix<T> whitened = multiply<T>(predictor.whitener(), predictor.coefficients());
  for (Index k = 1; k <= order; ++k) {
    filter.middleRows(k * w, w) = -whitened.middleCols((order - k) * w, w);
  }
  const Matrix<T> adjoint = filter.adjoint();
  const double work = 0.5 * order * order * w * w * w;
  parallel_for(std::min(order + 1, layout.table_rows()), work, [&](Index h) {
    Matrix<T> weighted = adjoint.leftCols((order + 1 - h) * w);
    for (Index k = 0; k + h <= order; ++k) {
      weighted.middleCols(k * w, w) *= double(layout.rows() - 2 * k - h);
    }
    // Entry [j, k] lies at lag k - j, so the table takes the transpose: this product's conjugate.
    const Matrix<T> sum = multiply<T>(weighted, filter.bottomRows(weighted.cols()));
    for (Index k = 0; k < w; ++k) {
      for (Index j = 0; j < w; ++j) layout.add_entry(Eigen::numext::conj(sum(j, k)), h, j, k, sums);
    }
  });
}

}  // namespace

template <typename T>
double block_recursion(const BlockToeplitz& layout, const Whitening<T>& job) {
  const Index n = layout.rows(), w = layout.width();
  Predictor<T> predictor(layout, job);
  double log_det = 0;
  const auto finish_rows = [&](Index begin, Index end) {
    filter_rows(predictor, job, begin, end);
    log_det += double(end - begin) * predictor.variances().log().sum();
    if (job.variances) {
      Eigen::Map<Eigen::ArrayXXd>(job.variances + begin * w, w, end - begin).colwise() =
          predictor.variances();
    }
  };
  Index u = 0;
  do {
    finish_rows(u, u + 1);
  } while (++u < n && predictor.extend());
  finish_rows(u, n);
  if (job.inverse_sums) sum_inverse(predictor, layout, job.inverse_sums);
  return log_det;
}

template double block_recursion(const BlockToeplitz&, const Whitening<double>&);
template double block_recursion(const BlockToeplitz&, const Whitening<Complex>&);

}  // namespace fieldfit
