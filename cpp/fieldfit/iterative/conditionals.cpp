#include "fieldfit/iterative/conditionals.hpp"

#include <cmath>
#include <cstdlib>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

constexpr Index kBlock = 4;            // Rows that are eliminated together, to keep the FPU busy.
constexpr double kLeastPivot = 4e-15;  // Beside the variance: a smaller one is all rounding.

Index whole_blocks(Index rows) { return (rows + kBlock - 1) / kBlock * kBlock; }

}  // namespace

Conditionals::Conditionals(const Neighbourhoods& neighbourhoods, const Tensor<double>& table,
                           double jitter)
    : neighbourhoods_(neighbourhoods),
      covariances_(&table[table.size() / 2]),
      jitter_(jitter),
      stride_(whole_blocks(neighbourhoods.width) + 1),
      positions_(stride_),
      is_member_(stride_),
      matrix_(stride_ * stride_),
      reciprocals_(stride_),
      weights_(stride_),
      scratch_(stride_) {}

void Conditionals::factor(const EachLane<Site>& patterns) {
  gather(patterns);
  decompose();
  std::fill_n(weights_.begin(), size_, Lanes{});
  weights_[size_ - 1] += 1.0;
  solve_transposed(weights_.data());
}

void Conditionals::gather(const EachLane<Site>& patterns) {
  for (Index lane = 0; lane < kLanes; ++lane) {
    sizes_[lane] = neighbourhoods_.patterns[patterns[lane]].size;
  }
  size_ = whole_blocks(*std::max_element(sizes_.begin(), sizes_.end()));
  for (Index lane = 0; lane < kLanes; ++lane) {
    const Site* offsets = neighbourhoods_.offsets_of(patterns[lane]);
    const Index* here =
        &neighbourhoods_.positions[neighbourhoods_.patterns[patterns[lane]].example];
    for (Index member = 0; member < size_; ++member) {
      const bool is_member = member < sizes_[lane];
      positions_[size_ - 1 - member][lane] = is_member ? here[offsets[member]] - *here : 0;
      is_member_[size_ - 1 - member][lane] = is_member ? 1 : 0;
    }
  }
  for (Index i = 0; i < size_; ++i) {
    const auto [p0, p1, p2, p3] = positions_[i];
    const double *t0 = covariances_ - p0, *t1 = covariances_ - p1;
    const double *t2 = covariances_ - p2, *t3 = covariances_ - p3;
    Lanes* entries = row(i);
    for (Index j = 0; j < i; ++j) {
      const EachLane<Index>& p = positions_[j];
      entries[j] = Lanes{t0[p[0]], t1[p[1]], t2[p[2]], t3[p[3]]} * is_member_[j];
    }
    entries[i] = Lanes{} + *covariances_ * (1 + jitter_);
    std::fill(entries + i + 1, entries + whole_blocks(i + 1), Lanes{});
  }
}

// Cholesky's factorisation, four rows and two columns at a time. Within a diagonal block, entries
// above the diagonal are computed along with the others, and never used.
void Conditionals::decompose() {
  for (Index top = 0; top < size_; top += kBlock) {
    const std::array<Lanes*, kBlock> rows{row(top), row(top + 1), row(top + 2), row(top + 3)};
    for (Index j = 0; j < top + kBlock; j += 2) {
      const Lanes *first = row(j), *second = row(j + 1);
      std::array<Lanes, kBlock> left, right;
      for (Index r = 0; r < kBlock; ++r) {
        left[r] = rows[r][j];
        right[r] = rows[r][j + 1];
      }
      for (Index k = 0; k < j; ++k) {
        for (Index r = 0; r < kBlock; ++r) {
          left[r] -= rows[r][k] * first[k];
          right[r] -= rows[r][k] * second[k];
        }
      }
      const bool is_upper = j == top;
      if (j >= top) reciprocals_[j] = reciprocal_root(is_upper ? left[0] : left[2]);
      for (Index r = 0; r < kBlock; ++r) rows[r][j] = left[r] *= reciprocals_[j];
      const Lanes between = second[j];
      for (Index r = 0; r < kBlock; ++r) right[r] -= left[r] * between;
      if (j >= top) reciprocals_[j + 1] = reciprocal_root(is_upper ? right[1] : right[3]);
      for (Index r = 0; r < kBlock; ++r) rows[r][j + 1] = right[r] * reciprocals_[j + 1];
    }
  }
}

Lanes Conditionals::reciprocal_root(const Lanes& pivot) const {
  Eigen::Array<double, kLanes, 1> pivots{pivot[0], pivot[1], pivot[2], pivot[3]};
  if (jitter_ > 0) {
    pivots = pivots.max(jitter_ * *covariances_);
  } else if (!(pivots > kLeastPivot * *covariances_ && pivots < INFINITY).all()) {
    throw singular_covariance();
  }
  const Eigen::Array<double, kLanes, 1> roots = pivots.sqrt();
  return 1.0 / Lanes{roots[0], roots[1], roots[2], roots[3]};
}

void Conditionals::solve_transposed(Lanes* x) {
  for (Index i = size_ - 1; i >= 0; --i) {
    const Lanes value = x[i] *= reciprocals_[i];
    const Lanes* entries = row(i);
    for (Index j = 0; j < i; ++j) x[j] -= entries[j] * value;
  }
}

void Conditionals::write_weights(Index lane, double* weights) const {
  for (Index member = 0; member < sizes_[lane]; ++member) {
    weights[member] = weights_[size_ - 1 - member][lane];
  }
}

// dw = -(C^-1 - w w' / 2) dC w, and the log variance changes by w' dC w. So the whole derivative is
// u' dC w, with u = (slopes' w / 2 + sites) w - C^-1 slopes.
void Conditionals::add_gradient(const EachLane<const double*>& slopes, const Lanes& sites,
                                double* by_lag) {
  Lanes *u = scratch_.data(), multiple = sites;
  for (Index i = 0; i < size_; ++i) {
    const Index member = size_ - 1 - i;
    Lanes value{};
    for (Index lane = 0; lane < kLanes; ++lane) {
      if (member < sizes_[lane] && slopes[lane] != nullptr) value[lane] = slopes[lane][member];
    }
    multiple += 0.5 * value * weights_[i];
    const Lanes* entries = row(i);
    for (Index j = 0; j < i; ++j) value -= entries[j] * u[j];
    u[i] = value * reciprocals_[i];
  }
  solve_transposed(u);
  for (Index i = 0; i < size_; ++i) u[i] = multiple * weights_[i] - u[i];

  Lanes at_zero{};
  for (Index i = 0; i < size_; ++i) {
    at_zero += u[i] * weights_[i];
    const EachLane<Index> own = positions_[i];
    const Lanes own_u = u[i], own_weight = weights_[i];
    for (Index j = 0; j < i; ++j) {
      const Lanes value = own_u * weights_[j] + u[j] * own_weight;
      EachLane<Index> lags;
      for (Index lane = 0; lane < kLanes; ++lane)
        lags[lane] = std::abs(own[lane] - positions_[j][lane]);
      for (Index lane = 0; lane < kLanes; ++lane) by_lag[lags[lane]] += value[lane];
    }
  }
  by_lag[0] += (1 + jitter_) * sum_of(at_zero);
}

}  // namespace fieldfit
