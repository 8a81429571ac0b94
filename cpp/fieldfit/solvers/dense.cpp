#include "fieldfit/solvers/dense.hpp"

#include <cmath>

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kRowsPerTask = 240;  // Rows a power of 2 apart would evict each other.

// The table of all the lags between some sites. Each site has a code, such that the lag from one
// site to another is at the table's centre plus the difference of their codes.
class LagTable {
 public:
  explicit LagTable(std::initializer_list<const Sites*> sets) {
    double bytes = 4 * sizeof(double);  // The covariances and their weights, each with a copy.
    for (Index axis = 0; axis < (*sets.begin())->shape(1); ++axis) {
      Index low = (**sets.begin())(0, axis), high = low;
      for (const Sites* sites : sets) {
        for (Index i = 0; i < sites->shape(0); ++i) {
          low = std::min(low, (*sites)(i, axis));
          high = std::max(high, (*sites)(i, axis));
        }
      }
      corner_.push_back(low);
      max_lag_.push_back(high - low);
      bytes *= 2 * double(high - low) + 1;
    }
    check_memory(bytes, "The table of covariances between the sites", "Use part of the field.");
  }

  const Shape& max_lag() const { return max_lag_; }

  Shape codes(const Sites& sites) const {
    const Shape strides = strides_of(centred_shape(max_lag_));
    Shape codes(sites.shape(0));
    for (Index i = 0; i < sites.shape(0); ++i) {
      for (Index axis = 0; axis < sites.shape(1); ++axis) {
        codes[i] += (sites(i, axis) - corner_[axis]) * strides[axis];
      }
    }
    return codes;
  }

  Tensor<double> covariances(const Spectrum& spectrum) const {
    return resize_lags(spectrum.coefficients({Kind::covariance, max_lag_}).values, max_lag_);
  }

 private:
  Shape corner_, max_lag_;
};

// A diagonal block of the covariance matrix, in an orthogonal basis.
//
// If a point reflection maps the set of sites onto itself, as it does a complete lattice, then sums
// of mirrored values are uncorrelated with their differences, since gamma(h) = gamma(-h). That
// leaves two blocks of half the side, and a quarter of the work. Their entries are
// gamma(s - t) + sign gamma(s - mirrored t). Otherwise there is one block, whose sign is 0.
struct Block {
  Shape codes;
  double sign = 0;
  Index mirror = 0;  // The sum of the codes of a site and its image.
  Tensor<double> data;

  Index size() const { return Index(codes.size()); }

  // The lower triangle, from a table with all the lags.
  Tensor<double> matrix(const Tensor<double>& table) const {
    Tensor<double> out({size(), size()});
    const double* centre = &table[table.size() / 2];
    parallel_ranges(size(), kRowsPerTask, double(out.size()), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        double* row = &out(i, 0);
        for (Index j = 0; j <= i; ++j) row[j] = centre[codes[i] - codes[j]];
        if (sign == 0) continue;
        for (Index j = 0; j <= i; ++j) row[j] += sign * centre[codes[i] + codes[j] - mirror];
      }
    });
    return out;
  }

  // The adjoint of `matrix`, with half of the diagonal.
  void add_to_table(const Tensor<double>& lower, Tensor<double>& table) const {
    double* centre = &table[table.size() / 2];
    for (Index i = 0; i < size(); ++i) {
      for (Index j = 0; j <= i; ++j) {
        const double entry = j < i ? lower(i, j) : lower(i, j) / 2;
        centre[codes[i] - codes[j]] += entry;
        if (sign != 0) centre[codes[i] + codes[j] - mirror] += sign * entry;
      }
    }
  }
};

std::vector<Block> blocks_of(const Shape& codes, const Tensor<double>& data) {
  const Index count = data.shape(0), mirror = codes.front() + codes.back();
  for (Index i = 0; i < count; ++i) {
    if (codes[i] + codes[count - 1 - i] != mirror) return {{codes, 0, 0, data}};
  }
  std::vector<Block> blocks;
  for (const double sign : {1.0, -1.0}) {
    const Index size = sign > 0 ? (count + 1) / 2 : count / 2;
    Tensor<double> mixed({size, data.shape(1)});
    const auto x = as_matrix(data);
    for (Index i = 0; i < size; ++i) {
      as_matrix(mixed).row(i) = std::sqrt(0.5) * (x.row(i) + sign * x.row(count - 1 - i));
    }
    if (size > 0) blocks.push_back({{codes.begin(), codes.begin() + size}, sign, mirror, mixed});
  }
  return blocks;
}

class DenseSolver final : public Solver {
 public:
  DenseSolver(const Sites& sites, const Tensor<double>& data)
      : Solver(sites.shape(1), data.shape(1)),
        lags_({&sites}),
        blocks_(blocks_of(lags_.codes(sites), data)),
        // A site that is its own image enters the block of sums at sqrt(2) times its value.
        log_jacobian_(blocks_[0].sign != 0 && sites.shape(0) % 2 == 1 ? std::log(2.0) : 0) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    const auto state = std::make_shared<State>();
    state->covariance = spectrum.coefficients({Kind::covariance, lags_.max_lag()});
    const Tensor<double> table = resize_lags(state->covariance.values, lags_.max_lag());
    Evaluation out{-log_jacobian_, Tensor<double>({columns(), columns()}), {}};
    for (const Block& block : blocks_) {
      auto lower = as_matrix(state->factors.emplace_back(block.matrix(table)));
      auto white = as_matrix(state->white.emplace_back(block.data));
      out.log_det += cholesky(lower);
      solve_left(lower, Op::plain, white);
      add_lower_product(as_matrix(out.gram), 1, white, Op::transpose, white, Op::plain);
    }
    mirror_lower(as_matrix(out.gram));
    if (with_gradient) {
      out.gradient = [this, state](const Tensor<double>& rows) { return gradient(*state, rows); };
    }
    return out;
  }

 private:
  struct State {
    Coefficients<double> covariance;
    std::vector<Tensor<double>> factors, white;  // L and L^-1 x, for each block.
  };

  // The derivative by Sigma is Sigma^-1 less the sum over the rows of a a', with a = Sigma^-1 x.
  Reals gradient(State& state, const Tensor<double>& rows) const {
    Tensor<double> weights(centred_shape(lags_.max_lag()));
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      auto slopes = as_matrix(state.factors[b]);
      Tensor<double> solutions =
          matrix_product(as_matrix(state.white[b]), Op::plain, as_matrix(rows), Op::transpose);
      auto a = as_matrix(solutions);
      solve_left(slopes, Op::transpose, a);
      invert_from_cholesky(slopes);
      add_lower_product(slopes, -1, a, Op::plain, a, Op::transpose);
      blocks_[b].add_to_table(state.factors[b], weights);
    }
    as_array(weights) += as_array(weights).reverse().eval();  // For the upper triangles.
    const Coefficients<double>& covariance = state.covariance;
    return covariance.gradient(resize_lags(weights, max_lag_of(covariance.values.shape())));
  }

  LagTable lags_;
  std::vector<Block> blocks_;
  double log_jacobian_;
};

}  // namespace

std::shared_ptr<Solver> dense_solver(const Sites& sites, const Tensor<double>& data) {
  return std::make_shared<DenseSolver>(sites, data);
}

DenseFactor::DenseFactor(const Spectrum& spectrum, Sites sites) : sites_(std::move(sites)) {
  const LagTable lags({&sites_});
  lower_ = Block{lags.codes(sites_), 0, 0, {}}.matrix(lags.covariances(spectrum));
  cholesky(as_matrix(lower_));
}

Tensor<double> DenseFactor::solve(Tensor<double> x) const {
  solve_left(as_matrix(lower_), Op::plain, as_matrix(x));
  solve_left(as_matrix(lower_), Op::transpose, as_matrix(x));
  return x;
}

std::pair<Reals, Reals> DenseFactor::innovations(Reals x) const {
  solve_left(as_matrix(lower_), Op::plain, as_matrix(x.data(), count(), 1));
  Reals variances(count());
  for (Index i = 0; i < count(); ++i) variances[i] = lower_(i, i) * lower_(i, i);
  return {std::move(x), std::move(variances)};
}

Reals DenseFactor::conditional_variances(const Spectrum& signal, const Sites& targets) const {
  const LagTable lags({&sites_, &targets});
  const Shape known = lags.codes(sites_), wanted = lags.codes(targets);
  const Tensor<double> table = lags.covariances(signal);
  const double* centre = &table[table.size() / 2];
  Reals variances(wanted.size());
  const double work = double(wanted.size()) * double(lower_.size());
  parallel_ranges(targets.shape(0), kRowsPerTask, work, [&](Index begin, Index end) {
    Tensor<double> white({count(), end - begin});
    for (Index i = 0; i < count(); ++i) {
      for (Index j = begin; j < end; ++j) white(i, j - begin) = centre[known[i] - wanted[j]];
    }
    solve_left(as_matrix(lower_), Op::plain, as_matrix(white));
    Reals explained(end - begin);
    for (Index i = 0; i < count(); ++i) {
      as_array(explained) += as_array(&white(i, 0), end - begin).square();
    }
    for (Index j = begin; j < end; ++j)
      variances[j] = std::max(*centre - explained[j - begin], 0.0);
  });
  return variances;
}

}  // namespace fieldfit
