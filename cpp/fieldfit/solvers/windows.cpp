#include "fieldfit/solvers/windows.hpp"

#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {

Windows::Windows(const Shape& lattice, const Shape& margins, Tensor<Index> gaps, Shape cuts)
    : gaps_(std::move(gaps)), cuts_(std::move(cuts)), kind_of_(count()) {
  for (Index axis = 0; axis < gaps_.shape(1); ++axis) {
    const Index side = std::min(lattice[axis], 2 * margins[axis] + 1);
    shape_.push_back(side);
    reach_.push_back(side == lattice[axis] ? side : margins[axis]);
    for (Index i = 0; i < count(); ++i) {
      const Index origin =
          std::clamp<Index>(gaps_(i, axis) - margins[axis], 0, lattice[axis] - side);
      kind_of_[i] = kind_of_[i] * side + gaps_(i, axis) - origin;
    }
  }
  kinds_ = kind_of_;
  std::sort(kinds_.begin(), kinds_.end());
  kinds_.erase(std::unique(kinds_.begin(), kinds_.end()), kinds_.end());
  for (Index& kind : kind_of_) {
    kind = std::lower_bound(kinds_.begin(), kinds_.end(), kind) - kinds_.begin();
  }
}

Shape Windows::fields_shape() const {
  Shape shape = shape_;
  shape.insert(shape.begin(), Index(kinds_.size()));
  return shape;
}

Tensor<double> Windows::unit_fields() const {
  Tensor<double> fields(fields_shape());
  for (Index kind = 0; kind < fields.shape(0); ++kind) fields.slice(kind)[kinds_[kind]] = 1;
  return fields;
}

// Calls visit(entry, first, second, on_diagonal) on the lower triangle, for the gaps within each
// other's reach. `first` and `second` are the two cells of the flattened columns that hold the
// entry.
template <typename Visit>
void Windows::for_each_pair(BlockTridiagonal& matrix, Visit visit) const {
  const Index cells = product(shape_);
  const auto own_cell = [&](Index gap) { return kind_of_[gap] * cells + kinds_[kind_of_[gap]]; };
  for (Index b = 0; b < matrix.blocks(); ++b) {
    const Index start = cuts_[b], before = cuts_[std::max<Index>(b - 1, 0)];
    for (Index i = start; i < cuts_[b + 1]; ++i) {
      for (Index j = before; j <= i; ++j) {
        Index offset = 0, axis = 0;
        for (; axis < gaps_.shape(1); ++axis) {
          const Index lag = gaps_(j, axis) - gaps_(i, axis);
          if (std::abs(lag) > reach_[axis]) break;
          offset = offset * shape_[axis] + lag;
        }
        if (axis < gaps_.shape(1)) continue;
        visit(j < start ? matrix.below[b - 1](i - start, j - before)
                        : matrix.diagonal[b](i - start, j - start),
              own_cell(i) + offset, own_cell(j) - offset, i == j);
      }
    }
    poll_interrupt();
  }
}

BlockTridiagonal Windows::precision(const Tensor<double>& columns) const {
  BlockTridiagonal matrix(cuts_);
  for_each_pair(matrix, [&](double& entry, Index first, Index second, bool /*diagonal*/) {
    entry = (columns[first] + columns[second]) / 2;
  });
  return matrix;
}

Tensor<double> Windows::column_slopes(BlockTridiagonal& slopes) const {
  Tensor<double> out(fields_shape());
  for_each_pair(slopes, [&](double entry, Index first, Index second, bool diagonal) {
    out[first] += entry;
    if (!diagonal) out[second] += entry;
  });
  return out;
}

namespace {

constexpr Index kGapsPerTask = 64, kCellsPerTask = 1024;

class GapCorrection final : public Solver {
 public:
  GapCorrection(Windows windows, Tensor<double> patches, Inversion inversion)
      : Solver(Index(windows.shape().size()), patches.shape(1)),
        windows_(std::move(windows)),
        patches_(std::move(patches)),
        inversion_(inversion) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    Coefficients<double> covariance =
        spectrum.coefficients({Kind::covariance, longest_lags(windows_.shape())});
    Tensor<double> of_kinds = solve(spectrum, covariance.values, windows_.unit_fields());
    BlockTridiagonal precision = windows_.precision(of_kinds);
    const std::optional<double> log_det = precision.factor();
    if (!log_det) throw singular_covariance();

    const Tensor<double> at_gaps = products_at_gaps(of_kinds);
    Tensor<double> shifts = at_gaps;
    precision.solve(shifts);
    Evaluation out{*log_det, Tensor<double>({columns(), columns()}), {}};
    add_lower_product(as_matrix(out.gram), -1, as_matrix(at_gaps), Op::transpose, as_matrix(shifts),
                      Op::plain);
    mirror_lower(as_matrix(out.gram));
    if (with_gradient) {
      const auto state = std::make_shared<State>(State{std::move(covariance), std::move(of_kinds),
                                                       std::move(precision), std::move(shifts)});
      out.gradient = [this, &spectrum, state](const Tensor<double>& rows) {
        return gradient(spectrum, *state, rows);
      };
    }
    return out;
  }

 private:
  struct State {
    Coefficients<double> covariance;
    Tensor<double> of_kinds;     // Each kind's column of P.
    BlockTridiagonal precision;  // The factor of P_gg.
    Tensor<double> shifts;       // P_gg^-1 (P x)_g, of shape (gaps, columns).
  };

  Index cells() const { return patches_.shape(2); }
  const double* patch(Index gap, Index column) const {
    return patches_.slice(gap) + column * cells();
  }

  Tensor<double> solve(const Spectrum& spectrum, const Tensor<double>& table,
                       const Tensor<double>& fields) const {
    return solve_lattice(inversion_, spectrum, table, fields, false).solutions;
  }

  // (P x)_g.
  Tensor<double> products_at_gaps(const Tensor<double>& of_kinds) const {
    Tensor<double> out({windows_.count(), columns()});
    const auto work = double(patches_.size());
    parallel_ranges(windows_.count(), kGapsPerTask, work, [&](Index begin, Index end) {
      for (Index gap = begin; gap < end; ++gap) {
        const auto column = as_array(of_kinds.slice(windows_.kind_of(gap)), cells());
        for (Index a = 0; a < columns(); ++a) {
          out(gap, a) = (column * as_array(patch(gap, a), cells())).sum();
        }
      }
    });
    return out;
  }

  // With v = P_gg^-1 (P x)_g for each row, the derivatives are P_gg^-1 + v v' by P_gg, and -2 v by
  // (P x)_g. Both are linear in the columns c of P, and each of those changes by -P dSigma c.
  Reals gradient(const Spectrum& spectrum, State& state, const Tensor<double>& rows) const {
    const Tensor<double> v =
        matrix_product(as_matrix(state.shifts), Op::plain, as_matrix(rows), Op::transpose);
    state.precision.invert();
    state.precision.add_outer_product(v);
    Tensor<double> slopes = windows_.column_slopes(state.precision);

    const Tensor<double> mixes =
        matrix_product(as_matrix(v), Op::plain, as_matrix(rows), Op::plain);
    parallel_ranges(cells(), kCellsPerTask, double(patches_.size()), [&](Index begin, Index end) {
      for (Index gap = 0; gap < windows_.count(); ++gap) {
        auto sum = as_array(slopes.slice(windows_.kind_of(gap)) + begin, end - begin);
        for (Index a = 0; a < columns(); ++a) {
          sum -= 2 * mixes(gap, a) * as_array(patch(gap, a) + begin, end - begin);
        }
      }
    });
    const Tensor<double>& table = state.covariance.values;
    Tensor<double> weights =
        lag_sums(state.of_kinds, solve(spectrum, table, slopes), max_lag_of(table.shape()));
    as_array(weights) *= -1;
    return state.covariance.gradient(weights);
  }

  Windows windows_;
  Tensor<double> patches_;
  Inversion inversion_;
};

class SolverSum final : public Solver {
 public:
  SolverSum(std::shared_ptr<Solver> first, std::shared_ptr<Solver> second)
      : Solver(first->ndim(), first->columns()),
        first_(std::move(first)),
        second_(std::move(second)) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    Evaluation sum = first_->evaluate(spectrum, with_gradient);
    Evaluation other = second_->evaluate(spectrum, with_gradient);
    sum.log_det += other.log_det;
    sum.truncation += other.truncation;
    as_array(sum.gram) += as_array(other.gram);
    if (!with_gradient) return sum;
    sum.gradient = [first = std::move(sum.gradient),
                    second = std::move(other.gradient)](const Tensor<double>& rows) {
      Reals slopes = first(rows);
      const Reals more = second(rows);
      as_array(slopes) += as_array(more);
      return slopes;
    };
    return sum;
  }

 private:
  std::shared_ptr<Solver> first_, second_;
};

}  // namespace

std::shared_ptr<Solver> solver_sum(std::shared_ptr<Solver> first, std::shared_ptr<Solver> second) {
  return std::make_shared<SolverSum>(std::move(first), std::move(second));
}

std::shared_ptr<Solver> gap_correction(Windows windows, Tensor<double> patches,
                                       Inversion inversion) {
  return std::make_shared<GapCorrection>(std::move(windows), std::move(patches), inversion);
}

std::optional<Reals> gap_variances(const Windows& windows, const Spectrum& spectrum,
                                   Inversion inversion) {
  const Tensor<double> table =
      spectrum.coefficients({Kind::covariance, longest_lags(windows.shape())}).values;
  Solved solved;
  try {
    solved = solve_lattice(inversion, spectrum, table, windows.unit_fields(), false);
  } catch (const LimitError&) {
    // A window's covariance can be singular although that of the observed sites is not.
    return std::nullopt;
  }
  BlockTridiagonal matrix = windows.precision(solved.solutions);
  if (!matrix.factor()) return std::nullopt;
  matrix.invert();
  Reals variances;
  for (const Tensor<double>& block : matrix.diagonal) {
    for (Index i = 0; i < block.shape(0); ++i) variances.push_back(block(i, i));
  }
  return variances;
}

}  // namespace fieldfit
