// The Levinson-Durbin recursion: block_recursion.cpp has the same steps with matrices.
#include <Eigen/Core>
#include <cmath>

#include "fieldfit/solvers/innovations.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Eigen::numext::abs2;
using Eigen::numext::conj;
using Eigen::numext::real;

template <typename T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

// The error filter in time order: the error at u is sum_i filter[i] x[u - order + i].
template <typename T>
class Filter {
 public:
  Filter(const T* table, Index lags, Index capacity)
      : table_(table), lags_(lags), buffer_(capacity + 1), variance_(real(table[0])) {
    buffer_[capacity] = 1;
    if (!(variance_ > 0)) throw singular_model();
  }

  Index order() const { return order_; }
  double variance() const { return variance_; }
  auto taps() const { return buffer_.tail(order_ + 1); }
  double gain() const { return taps().cwiseAbs2().cwiseSqrt().sum(); }

  // The covariance of the error with the value h steps before, for h > order.
  T covariance(Index h) const {
    const Index first = h - order_, count = std::min(order_ + 1, lags_ - first);
    if (count <= 0) return 0;
    return taps()
        .head(count)
        .cwiseProduct(Eigen::Map<const Vector<T>>(table_ + first, count))
        .sum();
  }

  void extend(T covariance) {
    if (order_ + 1 == buffer_.size()) throw unsettled_predictor(1, order_);
    const T k = covariance / variance_;
    T* f = buffer_.data() + buffer_.size() - (++order_ + 1);
    f[0] = 0;
    for (Index i = 0, j = order_; i <= j; ++i, --j) {
      const T a = f[i], b = f[j];
      f[i] = a - times(k, conj(b));
      f[j] = b - times(k, conj(a));
    }
    variance_ *= 1 - abs2(k);
    if (!(variance_ > 0)) throw singular_model();
  }

 private:
  const T* table_;
  Index lags_, order_ = 0;
  Vector<T> buffer_;
  double variance_;
};

template <typename T>
void whiten(const Filter<T>& filter, Index begin, Index end, const Whitening<T>& job) {
  const double scale = 1 / std::sqrt(filter.variance());
  const Index length = filter.order() + 1;
  for (Index column = 0; column < job.columns; ++column) {
    for (Index u = begin; u < end; ++u) {
      const Index site = column * job.stride + u, first = site - filter.order();
      const Eigen::Map<const Vector<T>> past(job.x + first, length);
      const T z = scale * filter.taps().cwiseProduct(past).sum();
      job.white[site] = z;
      if (job.solution) {
        Eigen::Map<Vector<T>>(job.solution + first, length) +=
            scale * z * filter.taps().conjugate();
      }
      if (u % 256 == 255) poll_interrupt();
    }
  }
  if (job.variances) std::fill(job.variances + begin, job.variances + end, filter.variance());
}

// Gohberg-Semencul: with b[k] the tap k steps back, the sum of Sigma^-1 along lag h is
// sum_k (n - 2k - h) conj(b[k + h]) b[k] / variance.
template <typename T>
void sum_inverse(const Filter<T>& filter, Index n, Index lags, T* sums) {
  const Index order = filter.order();
  const T* f = filter.taps().data();
  for (Index h = 0; h <= order && h < lags; ++h) {
    T sum = 0;
    for (Index k = 0; k + h <= order; ++k) {
      sum += double(n - 2 * k - h) * times(conj(f[order - k - h]), f[order - k]);
    }
    sums[h] = sum / filter.variance();
    if (h % 256 == 255) poll_interrupt();
  }
}

}  // namespace

template <typename T>
double levinson(const BlockToeplitz& layout, const Whitening<T>& job) {
  const Index n = layout.rows(), lags = layout.table_rows();
  Filter<T> filter(job.table, lags, std::min(n - 1, job.max_order));
  double log_det = 0;
  for (Index u = 0, known_to_matter = 0; u < n; ++u) {
    const T next = filter.covariance(u + 1);
    bool settled = u + 1 == n;
    if (!settled && u >= known_to_matter) {
      const double limit = job.threshold(filter.variance(), real(job.table[0]), filter.gain());
      const Index end = std::min(n, lags + u);
      Index h = u + 1;
      while (h < end && abs2(filter.covariance(h) / limit) <= 1) ++h;
      settled = h >= end;
      known_to_matter = h;
    }
    const Index last = settled ? n : u + 1;
    whiten(filter, u, last, job);
    log_det += double(last - u) * std::log(filter.variance());
    if (settled) break;
    filter.extend(next);
    if (u % 256 == 255) poll_interrupt();
  }
  if (job.inverse_sums) sum_inverse(filter, n, lags, job.inverse_sums);
  return log_det;
}

template double levinson(const BlockToeplitz&, const Whitening<double>&);
template double levinson(const BlockToeplitz&, const Whitening<Complex>&);

}  // namespace fieldfit
