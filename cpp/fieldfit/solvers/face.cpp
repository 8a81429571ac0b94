// A cylinder with one exact axis is a short series at each frequency. The Levinson recursion solves
// four of them at once, one in each lane of the vector registers.
#include <Eigen/Core>

#include "fieldfit/solvers/cylinder.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kLanes = 4;
constexpr Index kGroupsPerTask = 64;  // A group is the frequencies that share the registers.
constexpr double kRounding = 4e-15;   // Of a covariance with the error, beside the variance.
using Packet = Eigen::Array<double, kLanes, 1>;

struct Lanes {
  Packet real = Packet::Zero(), imag = Packet::Zero();
};

// Left to itself, the compiler makes calls of these.
EIGEN_ALWAYS_INLINE Lanes operator*(const Packet& a, const Lanes& b) {
  return {a * b.real, a * b.imag};
}
EIGEN_ALWAYS_INLINE Lanes operator+(const Lanes& a, const Lanes& b) {
  return {a.real + b.real, a.imag + b.imag};
}
EIGEN_ALWAYS_INLINE Lanes operator-(const Lanes& a, const Lanes& b) {
  return {a.real - b.real, a.imag - b.imag};
}

// conj(a) b.
EIGEN_ALWAYS_INLINE Lanes inner(const Lanes& a, const Lanes& b) {
  return {a.real * b.real + a.imag * b.imag, a.real * b.imag - a.imag * b.real};
}

// The sum over k < count of a[k] b[k step], with a conjugated if the step is 1 and not if it is -1.
// The four real sums are kept apart, so that they stay in registers.
template <int Step>
EIGEN_ALWAYS_INLINE Lanes dot(const Lanes* a, const Lanes* b, Index count) {
  Packet real_real = Packet::Zero(), imag_imag = Packet::Zero();
  Packet real_imag = Packet::Zero(), imag_real = Packet::Zero();
  for (Index k = 0; k < count; ++k) {
    real_real += a[k].real * b[Step * k].real;
    imag_imag += a[k].imag * b[Step * k].imag;
    real_imag += a[k].real * b[Step * k].imag;
    imag_real += a[k].imag * b[Step * k].real;
  }
  return {real_real + Step * imag_imag, real_imag - Step * imag_real};
}

// The sum over k < count of filter[k] x[-k].
EIGEN_ALWAYS_INLINE Lanes filtered(const Lanes* filter, const Lanes* x, Index count) {
  return dot<-1>(filter, x, count);
}

// Adds the sum over s of conj(x[s + h]) x[s] to sums[h], for h < lags.
void add_lag_sums(const Lanes* x, Index n, Index lags, Lanes* sums) {
  for (Index h = 0; h < lags; ++h) sums[h] = sums[h] + dot<1>(x + h, x, n - h);
}

// Column `group` of a matrix (rows, frequencies). Lanes past the end repeat the last frequency.
void gather(const Tensor<Complex>& matrix, Index group, Lanes* out) {
  for (Index lane = 0; lane < kLanes; ++lane) {
    const Index f = std::min(group * kLanes + lane, matrix.shape(1) - 1);
    for (Index row = 0; row < matrix.shape(0); ++row) {
      out[row].real[lane] = matrix(row, f).real();
      out[row].imag[lane] = matrix(row, f).imag();
    }
  }
}

// The prediction error at site u is the sum over k <= order of filter[k] x[u - k].
class Predictor {
 public:
  Predictor(Index n, double negligible) : table_(n), filter_(n), negligible_(negligible) {}

  const Lanes* filter() const { return filter_.data(); }
  Index taps() const { return order_ + 1; }
  const Packet& variance() const { return variance_; }

  // Moves on to site u, or starts a group at site 0.
  void reach(Index u, const Tensor<Complex>& covariances, Index group) {
    if (u == 0) {
      gather(covariances, group, table_.data());
      filter_[0] = {Packet::Ones(), Packet::Zero()};
      variance_ = table_[0].real;
      order_ = known_to_matter_ = 0;
    } else if (order_ + 1 == u && !has_settled()) {
      const Lanes gain = Packet(variance_.inverse()) * filtered(filter(), &table_[u], u);
      filter_[++order_] = {};
      for (Index i = 0, j = u; i <= j; ++i, --j) {
        const Lanes low = filter_[i] - inner(filter_[j], gain);
        filter_[j] = filter_[j] - inner(filter_[i], gain);
        filter_[i] = low;
      }
      variance_ *= 1 - gain.real.square() - gain.imag.square();
    }
    if (!(variance_ > 0).all()) throw singular_model();
  }

 private:
  // Whether the error is uncorrelated with every earlier site, as it soon is for an autoregression.
  // A look costs a third of a step, so a long predictor looks only now and then.
  bool has_settled() {
    if (order_ < known_to_matter_) return false;
    const Packet limit = (negligible_ * variance_).max(kRounding * table_[0].real);
    const auto matters = [&](Index h) {
      const Lanes covariance = filtered(filter(), &table_[h], taps());
      return (covariance.real.abs().max(covariance.imag.abs()) > limit).any();
    };
    if (matters(order_ + 1)) {
      known_to_matter_ = order_ + 1 + order_ / 4;
      return false;
    }
    for (Index h = order_ + 2; h < Index(table_.size()); ++h) {
      if (matters(h)) {
        known_to_matter_ = h;
        return false;
      }
    }
    return true;
  }

  Buffer<Lanes> table_, filter_;
  double negligible_;
  Index order_ = 0, known_to_matter_ = 0;
  Packet variance_;
};

class Face : public Term {
 public:
  Face(const Cylinder& cylinder, const Tensor<double>& data)
      : cylinder_(cylinder), n_(cylinder.sides[cylinder.exact[0]]), columns_(data.shape(0)) {
    const Reals shares = cylinder.shares();
    const double along = columns_ == 0 ? double(product(cylinder.sides)) / double(n_) : 1;
    frequencies_ = Index(shares.size());
    groups_ = (frequencies_ + kLanes - 1) / kLanes;
    shares_.assign(groups_, Packet::Zero());
    for (Index f = 0; f < frequencies_; ++f) shares_[f / kLanes][f % kLanes] = along * shares[f];
    if (columns_ == 0) return;
    const Tensor<Complex> transform = cylinder.transform_fields(data);
    x_.resize(groups_ * columns_ * n_);
    for (Index g = 0; g < groups_; ++g) gather(transform, g, &x_[g * columns_ * n_]);
  }

  TermValue evaluate(Covariances& covariances, double negligible,
                     bool with_gradient) const override {
    Covariances::Partial table = covariances.on(cylinder_);
    // For the gradient, each group keeps Sigma^-1 x, or the sums of Sigma^-1 along each lag.
    const Index size = std::max<Index>(columns_, 1) * n_;
    Buffer<Lanes> kept(with_gradient ? groups_ * size : 0);
    Tensor<double> totals({tasks(), std::max<Index>(columns_ * columns_, 1)});
    for_groups([&](Index begin, Index end) {
      Lanes* keep = with_gradient ? &kept[begin * size] : nullptr;
      double* total = totals.slice(begin / kGroupsPerTask);
      if (columns_ == 0) {
        *total = log_det(table.values, negligible, begin, end, keep);
      } else {
        write_forms(table.values, negligible, begin, end, keep, total);
      }
    });
    TermValue out{0, Tensor<double>({columns_, columns_}), {}};
    double* sums = columns_ == 0 ? &out.log_det : out.gram.data();
    for (Index i = 0; i < totals.size(); ++i) sums[i % totals.shape(1)] += totals[i];
    if (!with_gradient) return out;
    out.add_gradient =
        [this, lags = table.lags[0], kept = std::move(kept), add = std::move(table.add_weights)](
            const Tensor<double>& rows, double sign) { add(weights(kept, lags, rows, sign)); };
    return out;
  }

 private:
  Index tasks() const { return (groups_ + kGroupsPerTask - 1) / kGroupsPerTask; }

  void for_groups(const std::function<void(Index, Index)>& task) const {
    parallel_ranges(groups_, kGroupsPerTask, double(frequencies_ * (1 + columns_)) * n_ * n_, task);
  }

  // Gohberg-Semencul: with a the last filter, the sum of Sigma^-1 along lag h is the sum over k of
  // (n - 2k - h) conj(a[k + h]) a[k] / variance.
  double log_det(const Tensor<Complex>& table, double negligible, Index begin, Index end,
                 Lanes* sums) const {
    Predictor predictor(n_, negligible);
    Packet total = Packet::Zero();
    for (Index group = begin; group < end; ++group) {
      for (Index u = 0; u < n_; ++u) {
        predictor.reach(u, table, group);
        total += shares_[group] * predictor.variance().log();
      }
      const Lanes* a = predictor.filter();
      for (Index h = 0; sums && h < n_; ++h) {
        Lanes sum;
        for (Index k = 0; k + h < predictor.taps(); ++k) {
          sum = sum + Packet(Packet::Constant(double(n_ - 2 * k - h))) * inner(a[k + h], a[k]);
        }
        *sums++ = Packet(predictor.variance().inverse()) * sum;
      }
      poll_interrupt();
    }
    return total.sum();
  }

  void write_forms(const Tensor<Complex>& table, double negligible, Index begin, Index end,
                   Lanes* solutions, double* gram) const {
    Predictor predictor(n_, negligible);
    Buffer<Lanes> errors(columns_);
    Buffer<Packet> sums(columns_ * columns_, Packet::Zero());
    for (Index group = begin; group < end; ++group) {
      for (Index u = 0; u < n_; ++u) {
        predictor.reach(u, table, group);
        const Lanes* filter = predictor.filter();
        const Index taps = predictor.taps();
        const Packet precision = predictor.variance().inverse();
        for (Index a = 0; a < columns_; ++a) {
          const Lanes error = filtered(filter, &x_[(group * columns_ + a) * n_ + u], taps);
          const Lanes scaled = precision * error;
          errors[a] = shares_[group] * error;
          for (Index b = 0; b <= a; ++b) {
            sums[a * columns_ + b] += scaled.real * errors[b].real + scaled.imag * errors[b].imag;
          }
          if (!solutions) continue;
          Lanes* solution = solutions + ((group - begin) * columns_ + a) * n_ + u;
          for (Index k = 0; k < taps; ++k) solution[-k] = solution[-k] + inner(filter[k], scaled);
        }
      }
      poll_interrupt();
    }
    for (Index a = 0; a < columns_; ++a) {
      for (Index b = 0; b <= a; ++b) {
        gram[a * columns_ + b] = gram[b * columns_ + a] = sums[a * columns_ + b].sum();
      }
    }
  }

  // The derivative by the table. Each lag but 0 stands for its mirror image too.
  Tensor<Complex> weights(const Buffer<Lanes>& kept, Index lags, const Tensor<double>& rows,
                          double sign) const {
    Tensor<Complex> out({lags, frequencies_});
    for_groups([&](Index begin, Index end) {
      Buffer<Lanes> field(n_), own(lags);
      for (Index group = begin; group < end; ++group) {
        std::fill(own.begin(), own.end(), Lanes{});
        for (Index r = 0; columns_ > 0 && r < rows.shape(0); ++r) {
          std::fill(field.begin(), field.end(), Lanes{});
          for (Index a = 0; a < columns_; ++a) {
            const Packet weight = Packet::Constant(rows(r, a));
            const Lanes* solution = &kept[(group * columns_ + a) * n_];
            for (Index s = 0; s < n_; ++s) field[s] = field[s] + weight * solution[s];
          }
          add_lag_sums(field.data(), n_, lags, own.data());
        }
        const Lanes* sums = columns_ == 0 ? &kept[group * n_] : own.data();
        const Packet factor = (columns_ == 0 ? sign : -sign) * shares_[group];
        const Index first = group * kLanes, lanes = std::min(kLanes, frequencies_ - first);
        for (Index h = 0; h < lags; ++h) {
          const Lanes weight = Packet((h == 0 ? 1 : 2) * factor) * sums[h];
          for (Index i = 0; i < lanes; ++i) out(h, first + i) = {weight.real[i], weight.imag[i]};
        }
      }
    });
    return out;
  }

  Cylinder cylinder_;
  Index n_, columns_, frequencies_, groups_;
  Buffer<Packet> shares_;
  Buffer<Lanes> x_;  // (groups, columns, sites)
};

}  // namespace

std::unique_ptr<Term> face_term(const Cylinder& cylinder, const Tensor<double>& data) {
  return std::make_unique<Face>(cylinder, data);
}

}  // namespace fieldfit
