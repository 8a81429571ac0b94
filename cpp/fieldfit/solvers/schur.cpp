#include "fieldfit/solvers/schur.hpp"

#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

class SchurSolver final : public Solver {
 public:
  SchurSolver(const Tensor<double>& data, Shape gaps, Inversion inversion)
      : Solver(data.ndim() - 1, data.shape(0)),
        lattice_(data.shape().begin() + 1, data.shape().end()),
        gaps_(std::move(gaps)),
        inversion_(inversion),
        fields_(zero_fields(columns() + count())) {
    std::copy(data.begin(), data.end(), fields_.data());
    for (Index i = 0; i < count(); ++i) fields_.slice(columns() + i)[gaps_[i]] = 1;
  }

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    const auto state = std::make_shared<State>();
    state->covariance = spectrum.coefficients({Kind::covariance, longest_lags(lattice_)});
    state->solved =
        solve_lattice(inversion_, spectrum, state->covariance.values, fields_, with_gradient);

    const auto solutions = as_matrix(state->solved.solutions);
    state->factor = Tensor<double>({count(), count()});
    state->white = Tensor<double>({count(), columns()});
    for (Index i = 0; i < count(); ++i) {
      for (Index j = 0; j <= i; ++j) state->factor(i, j) = solutions(columns() + i, gaps_[j]);
      for (Index a = 0; a < columns(); ++a) state->white(i, a) = solutions(a, gaps_[i]);
    }
    auto factor = as_matrix(state->factor),
         white = as_matrix(state->white.data(), count(), columns());
    Evaluation out{
        state->solved.log_det + cholesky(factor), Tensor<double>({columns(), columns()}), {}};
    solve_left(factor, Op::plain, white);
    auto gram = as_matrix(out.gram);
    add_lower_product(gram, 1, as_matrix(fields_).topRows(columns()), Op::plain,
                      solutions.topRows(columns()), Op::transpose);
    add_lower_product(gram, -1, white, Op::transpose, white, Op::plain);
    mirror_lower(gram);
    if (with_gradient) {
      out.gradient = [this, state](const Tensor<double>& rows) { return gradient(*state, rows); };
    }
    return out;
  }

 private:
  struct State {
    Coefficients<double> covariance;
    Solved solved;
    Tensor<double> factor;  // L, where P_gg = L L'.
    Tensor<double> white;   // L^-1 (P x)_g, of shape (gaps, columns).
  };

  Index count() const { return Index(gaps_.size()); }

  Tensor<double> zero_fields(Index fields) const {
    Shape shape = lattice_;
    shape.insert(shape.begin(), fields);
    return Tensor<double>(shape);
  }

  // With B = L^-1 times the gaps' rows of P, Sigma_oo^-1 is P - B' B, and a = Sigma_oo^-1 x is
  // P x - B' white. The derivative by Sigma is Sigma_oo^-1 less the sum over the rows of a a'.
  Reals gradient(const State& state, const Tensor<double>& rows) const {
    Tensor<double> fields = zero_fields(count() + rows.shape(0));
    const auto solutions = as_matrix(state.solved.solutions);
    auto all = as_matrix(fields);
    auto b = all.topRows(count()), a = all.bottomRows(rows.shape(0));
    b = solutions.bottomRows(count());
    solve_left(as_matrix(state.factor), Op::plain, b);
    const Tensor<double> mixed =
        matrix_product(as_matrix(rows), Op::plain,
                       as_matrix(state.white.data(), count(), columns()), Op::transpose);
    add_product(a, 1, as_matrix(rows), Op::plain, solutions.topRows(columns()), Op::plain);
    add_product(a, -1, as_matrix(mixed), Op::plain, b, Op::plain);
    Tensor<double> weights = lag_sums(fields, max_lag_of(state.covariance.values.shape()));
    as_array(weights) = as_array(state.solved.inverse_sums) - as_array(weights);
    return state.covariance.gradient(weights);
  }

  Shape lattice_, gaps_;
  Inversion inversion_;
  Tensor<double> fields_;  // The data, then the unit fields.
};

}  // namespace

std::shared_ptr<Solver> schur_solver(const Tensor<double>& data, Shape gaps, Inversion inversion) {
  return std::make_shared<SchurSolver>(data, std::move(gaps), inversion);
}

}  // namespace fieldfit
