// Whittle's recursion over the rows of a lattice. Row u is predicted by sum_k A_k x_{u-k} with
// error covariance V. Since gamma(-h) = conj gamma(h), the backward predictor is the forward one
// reversed (J) and conjugated, which halves the work:
//
//   D = G_{u+1} - sum_k A_k G_{u+1-k}        K = D (J conj(V) J)^-1
//   A_k <- A_k - K J conj(A_{u+1-k}) J       A_{u+1} = K        V <- V - K D^H
//
// The code holds the transposes of A, D and K, so that every product is as wide as one row.
#include <Eigen/Core>
#include <cmath>

#include "fieldfit/solvers/innovations.hpp"
#include "fieldfit/solvers/panel.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Eigen::numext::abs2;
using Eigen::numext::conj;

constexpr double kLost = 1e-17;        // A change to a predictor's coefficient that rounding hides.
constexpr double kLostInSums = 1e-14;  // The same for the inverse's sums, which serve a gradient.
constexpr Index kRowsAtOnce = 96;  // Rows of data in one product: their results stay in the cache.

// Copies whole rows of a panel.
template <typename T>
void copy_conjugate(const T* from, Index count, T* to) {
  using Packet = Eigen::Array<T, Panel<T>::kPacket, 1>;
  for (Index i = 0; i < count; i += Panel<T>::kPacket) {
    Packet::Map(to + i) = Packet::Map(from + i).conjugate();
  }
}

// The largest real or imaginary part, in size.
template <typename T>
double largest(const T* values, Index count) {
  const Index parts = std::is_same_v<T, double> ? 1 : 2;
  return Eigen::ArrayXd::Map(reinterpret_cast<const double*>(values), parts * count)
      .abs()
      .maxCoeff();
}

// Overwrites V = L L^H with L^-1, and writes the squares of L's diagonal. This is Gaussian
// elimination on [V, I], in which each finished column of V makes room for one of the other half.
template <typename T>
void invert_factor(Panel<T>& matrix, Reals& pivots) {
  using Packet = Eigen::Array<T, Panel<T>::kPacket, 1>;
  const Index w = matrix.rows(), step = matrix.step();
  for (Index j = 0; j < w; ++j) {
    T* pivot_row = matrix[j];
    const double pivot = pivots[j] = std::real(pivot_row[j]), reciprocal = 1 / pivot;
    if (!(pivot > 0) || !std::isfinite(pivot)) throw singular_model();
    for (Index i = j + 1; i < w; ++i) {
      T* row = matrix[i];
      const T factor = conj(pivot_row[i]) * reciprocal;
      const Packet factors = Packet::Constant(factor);
      for (Index k = 0; k < step; k += Panel<T>::kPacket) {
        Packet::Map(row + k) -= factors * Packet::Map(pivot_row + k);
      }
      row[j] = -factor;
    }
    const double scale = std::sqrt(reciprocal);
    for (Index k = 0; k < j; ++k) pivot_row[k] *= scale;
    pivot_row[j] = scale;
    std::fill(pivot_row + j + 1, pivot_row + step, T{});
    if (j % 64 == 63) poll_interrupt();
  }
}

template <typename T>
class Predictor {
 public:
  Predictor(const BlockToeplitz& layout, const Whitening<T>& job)
      : layout_(layout), job_(job), w_(layout.width()), variances_(w_) {
    write_block(0, covariance_[0]);
    field_variance_ = std::real(covariance_[0][0]);
    factor();
  }

  Index order() const { return order_; }
  Index width() const { return w_; }
  const Reals& variances() const { return variances_; }

  // The transpose and the conjugate of W, the inverse Cholesky factor of V.
  const Panel<T>& whitener_transpose() const { return transposed_; }
  const Panel<T>& whitener_conjugate() const { return conjugated_; }

  // The transposes of A_order, ..., A_1 from the top: a row for each earlier site, as stored.
  Strided<T> coefficients() const { return coefficients_.plain(first_row()); }

  // Looks back one row more, unless that and every earlier row would add nothing.
  bool extend() {
    const Index past = order_ * w_, step = d_.step();
    reserve();
    write_block(order_ + 1, blocks_[past]);
    for (Index j = 0; j < w_; ++j) {
      for (Index k = 0; k < w_; ++k) d_[k][j] = blocks_[past + j][k];
    }
    // Although D = J D' J, filling in half of it that way costs a smooth field four digits.
    add_panel_product(d_[0], -1, blocks_.transpose(), coefficients().start, w_, past, step);
    if (has_settled()) return false;
    if (order_ >= job_.max_order) throw unsettled_predictor(w_, order_);

    // With C = D J W', the gain is K J = C conj(W), and V falls by C C^H.
    c_.set_zero();
    const Index first = layout_.mirror(0);
    add_panel_product(c_[0], 1, {transposed_[first], 1, first == 0 ? step : -step}, d_[0], w_, w_,
                      step);
    gain_.set_zero();
    add_panel_product(gain_[0], 1, conjugated_.transpose(), c_[0], w_, w_, step);
    copy_conjugate(c_[0], w_ * step, d_[0]);
    add_panel_product(covariance_[0], -1, c_.transpose(), d_[0], w_, w_, step);

    // Once K is small, its products with the farthest coefficients are lost in rounding.
    const double faint = std::max(kLost, job_.negligible / 100) / largest(gain_[0], w_ * step);
    Index skipped = 0;
    while (skipped < past && largest(coefficients_[first_row() + skipped], w_ * step) < faint) {
      skipped += w_;
    }
    for (Index k = skipped; k < past; k += w_) {
      for (Index j = 0; j < w_; ++j) {
        copy_conjugate(coefficients_[first_row() + k + j], step,
                       backward_[past - w_ - k + layout_.mirror(j)]);
      }
    }
    add_panel_product(coefficients_[first_row()], -1, backward_.plain(), gain_[0], past - skipped,
                      w_, step);
    ++order_;
    for (Index j = 0; j < w_; ++j) {
      std::copy_n(gain_[layout_.mirror(j)], step, coefficients_[first_row() + j]);
    }
    factor();
    return true;
  }

 private:
  Index first_row() const { return coefficients_.rows() - order_ * w_; }

  // Writes G_h to the rows of a panel.
  void write_block(Index h, T* out) const {
    for (Index j = 0; j < w_; ++j, out += d_.step()) layout_.read_row(job_.table, h, j, out);
  }

  void factor() {
    conjugated_ = covariance_;
    invert_factor(conjugated_, variances_);
    for (Index j = 0; j < w_; ++j) {
      for (Index k = 0; k <= j; ++k) {
        transposed_[k][j] = conjugated_[j][k];
        conjugated_[j][k] = conj(conjugated_[j][k]);
      }
    }
  }

  // Makes room for one more block. Most predictors settle early, so the room grows by doubling.
  void reserve() {
    if (order_ * w_ < coefficients_.rows()) return;
    const Index most = std::min(layout_.rows() - 2, job_.max_order) + 1;
    const Index rows = std::min(std::max<Index>(2 * order_, 1 + 1024 / w_), most) * w_;
    Panel<T> larger(rows, w_);
    std::copy_n(coefficients().start, order_ * w_ * larger.step(), larger[rows - order_ * w_]);
    coefficients_ = std::move(larger);
    blocks_.resize(rows);
    backward_.resize(rows);
  }

  // D can vanish and return, as for lag (2, 0) without (1, 0). So when it is small, the error's
  // covariance with every earlier row is checked too, cheaply, along one irregular direction.
  bool has_settled() {
    if (order_ < known_to_matter_) return false;
    const Index step = d_.step();
    double gain = 1;
    for (Index i = 0; i < order_ * w_; ++i) {
      gain += std::sqrt(abs2(coefficients().start[i * step + w_ / 2]));
    }
    const double least = *std::min_element(variances_.begin(), variances_.end());
    const double limit = job_.threshold(least, field_variance_, gain);
    if (largest(d_[0], w_ * step) > limit) return false;

    const Index lags = std::min(layout_.rows(), layout_.table_rows());
    if (probes_.empty()) make_probes(lags);
    T* rest = c_[0];
    for (Index h = order_ + 2; h < std::min(layout_.rows(), lags + order_); ++h) {
      const Index first = h - order_, count = std::min(order_, lags - first) * w_;
      std::fill_n(rest, step, T{});
      if (h < lags) std::copy_n(&probes_[h * w_], w_, rest);
      add_panel_product(rest, -1, {probes_.data() + first * w_, 0, 1}, coefficients().start, 1,
                        count, step);
      if (largest(rest, w_) > limit) {
        known_to_matter_ = h;
        return false;
      }
    }
    return true;
  }

  // Each G_h times the direction, which has about unit length.
  void make_probes(Index lags) {
    Reals direction(w_);
    for (Index k = 0; k < w_; ++k) {
      direction[k] = std::sin(double((k + 1) * (k + 1))) * std::sqrt(2 / double(w_));
    }
    probes_.resize(lags * w_);
    for (Index i = 0; i < lags * w_; ++i) {
      layout_.read_row(job_.table, i / w_, i % w_, c_[0]);
      probes_[i] = std::inner_product(direction.begin(), direction.end(), c_[0], T{});
    }
  }

  const BlockToeplitz& layout_;
  const Whitening<T>& job_;
  Index w_, order_ = 0, known_to_matter_ = 0;
  Reals variances_;
  double field_variance_;
  Panel<T> coefficients_{0, w_}, backward_{0, w_};
  Panel<T> blocks_{0, w_};  // G_1, ..., G_order from the top.
  Panel<T> covariance_{w_, w_}, transposed_{w_, w_}, conjugated_{w_, w_};
  Panel<T> d_{w_, w_}, c_{w_, w_}, gain_{w_, w_};
  Buffer<T> probes_;
};

// Whitens `count` rows that lie `apart` elements from each other, from offset `first`: one row of
// many fields, or many rows of one field. Then adds their transposed filter to the solution.
template <typename T>
void filter(const Predictor<T>& predictor, const Whitening<T>& job, Index first, Index count,
            Index apart) {
  const Index w = predictor.width(), past = predictor.order() * w;
  Panel<T> errors(count, w), white(count, w);
  const Index step = errors.step();
  for (Index i = 0; i < count; ++i) std::copy_n(job.x + first + i * apart, w, errors[i]);
  add_panel_product(errors[0], -1, {job.x + first - past, apart, 1}, predictor.coefficients().start,
                    count, past, step);
  add_panel_product(white[0], 1, errors.plain(), predictor.whitener_transpose()[0], count, w, step);
  for (Index i = 0; i < count; ++i) std::copy_n(white[i], w, job.white + first + i * apart);
  if (!job.solution) return;

  errors.set_zero();
  add_panel_product(errors[0], 1, white.plain(), predictor.whitener_conjugate()[0], count, w, step);
  Panel<T> turned(w, count), earlier(past, count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < w; ++j) turned[j][i] = conj(errors[i][j]);
  }
  add_panel_product(earlier[0], 1, predictor.coefficients(), turned[0], past, w, turned.step());
  for (Index i = 0; i < count; ++i) {
    T* row = job.solution + first + i * apart;
    for (Index j = 0; j < w; ++j) row[j] += errors[i][j];
    for (Index j = 0; j < past; ++j) row[j - past] -= conj(earlier[j][i]);
  }
}

// Rows [begin, end) of every field, which share one predictor.
template <typename T>
void filter_rows(const Predictor<T>& predictor, const Whitening<T>& job, Index begin, Index end) {
  const Index w = predictor.width();
  const double work = 0.25 * double(job.columns * (end - begin) * (predictor.order() + 1)) * w * w;
  if (end - begin <= job.columns) {
    parallel_ranges(job.columns, kRowsAtOnce, work, [&](Index from, Index to) {
      for (Index u = begin; u < end; ++u) {
        filter(predictor, job, from * job.stride + u * w, to - from, job.stride);
      }
    });
    return;
  }
  parallel_for(end > begin ? job.columns : 0, work, [&](Index column) {
    for (Index u = begin; u < end; u += kRowsAtOnce) {
      filter(predictor, job, column * job.stride + u * w, std::min(kRowsAtOnce, end - u), w);
      poll_interrupt();
    }
  });
}

// Gohberg-Heinig: with B_k the last whitening filter's block k rows back, the blocks of Sigma^-1
// along row lag h have the same sums along each lag as sum_k (n - 2k - h) B_{k+h}^H B_k.
template <typename T>
void sum_inverse(const Predictor<T>& predictor, const BlockToeplitz& layout, double negligible,
                 T* sums) {
  const Index w = layout.width(), order = predictor.order();
  Panel<T> conjugates((order + 1) * w, w), block(w, w);  // Of B_0, ..., B_order from the top.
  const Index step = block.step();
  const Panel<T>& whitener = predictor.whitener_conjugate();
  std::copy_n(whitener[0], w * step, conjugates[0]);
  for (Index k = 1; k <= order; ++k) {
    const T* transpose = predictor.coefficients().start + (order - k) * w * step;
    for (Index i = 0; i < w; ++i) {
      for (Index j = 0; j < w; ++j) block[i][j] = conj(transpose[j * step + i]);
    }
    add_panel_product(conjugates[k * w], -1, whitener.plain(), block[0], w, w, step);
  }
  Reals sizes(order + 1);
  for (Index k = 0; k <= order; ++k) sizes[k] = largest(conjugates[k * w], w * step);
  const double faint = std::max(kLostInSums, negligible / 100);
  const double work = 0.125 * double(order * order) * w * w * w;
  parallel_for(std::min(order + 1, layout.table_rows()), work, [&](Index h) {
    Panel<T> sum(w, w), weighted(w, w);
    for (Index k = 0; k + h <= order; ++k) {
      if (sizes[k] / sizes[0] * (sizes[k + h] / sizes[0]) < faint) continue;
      const auto weight = double(layout.rows() - 2 * k - h);
      for (Index i = 0; i < w * step; ++i) weighted[0][i] = weight * conj(conjugates[k * w][i]);
      add_panel_product(sum[0], 1, weighted.transpose(), conjugates[(k + h) * w], w, w, step);
    }
    for (Index j = 0; j < w; ++j) layout.add_row(sum[j], h, j, sums);
  });
}

}  // namespace

template <typename T>
double block_recursion(const BlockToeplitz& layout, const Whitening<T>& job) {
  const Index n = layout.rows(), w = layout.width();
  Predictor<T> predictor(layout, job);
  double log_det = 0;
  const auto finish_rows = [&](Index begin, Index end) {
    if (begin == end) return;
    filter_rows(predictor, job, begin, end);
    double row_log_det = 0;
    for (const double variance : predictor.variances()) row_log_det += std::log(variance);
    log_det += double(end - begin) * row_log_det;
    for (Index u = begin; job.variances && u < end; ++u) {
      std::copy_n(predictor.variances().data(), w, job.variances + u * w);
    }
    poll_interrupt();
  };
  Index u = 0;
  do {
    finish_rows(u, u + 1);
  } while (++u < n && predictor.extend());
  finish_rows(u, n);
  if (job.inverse_sums) sum_inverse(predictor, layout, job.negligible, job.inverse_sums);
  return log_det;
}

template double block_recursion(const BlockToeplitz&, const Whitening<double>&);
template double block_recursion(const BlockToeplitz&, const Whitening<Complex>&);

}  // namespace fieldfit
