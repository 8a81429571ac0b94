#include "fieldfit/solvers/conjugate_gradients.hpp"

#include <atomic>
#include <cmath>

#include "fieldfit/iterative/filtered_system.hpp"
#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// Ratios of the spectrum's extremes. Beyond the first, the neighbour filter saves more steps than
// it costs on a complete lattice, and beyond a tenth of it with gaps. Beyond the second, a lattice
// with gaps repays twice as many neighbours.
constexpr double kPeaked = 1e3, kSharplyPeaked = 2e4;
constexpr Index kNeighbours = 15;
constexpr double kFilterBytes = 900;  // For each site, if few share a pattern of neighbours.
// With M the preconditioner and r the residual, r' M r estimates the squared error. It is held
// this far below the accuracy asked for, since M may understate the error.
constexpr double kSafety = 1e-2;
constexpr double kTypicalSteps = 14;
// The time of one step in multiply-adds of the block recursion: for each site of the torus (10 ns
// in the cache and 25 ns beyond it), and for planning its FFTs.
constexpr double kSiteWork = 350, kStepWork = 1e5;

double dot(const double* a, const double* b, Index size) {
  return (as_array(a, size) * as_array(b, size)).sum();
}

// Raises the values to at least `share` of the largest, and returns the ratio of the extremes.
double clip_below(Reals& values, double share) {
  auto array = as_array(values);
  const double largest = array.maxCoeff();
  array = array.max(share * largest);
  return largest / array.minCoeff();
}

// x' Sigma^-1 y as x' b + a' (y - Sigma b), which is wrong only by the product of the errors of the
// solutions a and b.
Tensor<double> forms_of(const Tensor<double>& data, const Tensor<double>& solutions,
                        const ToeplitzProduct& covariance) {
  const Index columns = data.shape(0), sites = data.slice_size();
  Tensor<double> gram({columns, columns}), residuals = covariance.apply(solutions);
  as_array(residuals) = as_array(data) - as_array(residuals);
  for (Index a = 0; a < columns; ++a) {
    for (Index b = 0; b <= a; ++b) {
      gram(a, b) = gram(b, a) = dot(data.slice(a), solutions.slice(b), sites) +
                                dot(solutions.slice(a), residuals.slice(b), sites);
    }
  }
  return gram;
}

class QuadraticForms : public Solver {
 public:
  explicit QuadraticForms(Tensor<double> data)
      : Solver(data.ndim() - 1, data.shape(0)),
        lattice_(data.shape().begin() + 1, data.shape().end()),
        data_(std::move(data)) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    auto table = spectrum.coefficients({Kind::covariance, longest_lags(lattice_)});
    const ConjugateGradients system(spectrum, table.values, lattice_);
    Tensor<double> solutions = system.solve(data_);
    Evaluation out{0.0, forms_of(data_, solutions, system.covariance()), {}};
    if (!with_gradient) return out;
    // For a = Sigma^-1 x, the form's derivative by gamma(h) is minus the sum of a(s) a(s + h).
    out.gradient = [table = std::move(table),
                    solutions = std::move(solutions)](const Tensor<double>& rows) {
      Tensor<double> weights =
          lag_sums(combined(rows, solutions), max_lag_of(table.values.shape()));
      as_array(weights) *= -1;
      return table.gradient(weights);
    };
    return out;
  }

 private:
  Shape lattice_;
  Tensor<double> data_;
};

}  // namespace

struct ConjugateGradients::Workspace {
  ToeplitzProduct::Workspace products;
  Reals filtered;
};

ConjugateGradients::ConjugateGradients(const Spectrum& spectrum, const Tensor<double>& table,
                                       Shape lattice, Flags observed)
    : observed_(std::move(observed)), covariance_(std::move(lattice), table) {
  if (std::find(observed_.begin(), observed_.end(), 0) == observed_.end()) observed_.clear();
  choose_preconditioner(spectrum, table);
}

void ConjugateGradients::choose_preconditioner(const Spectrum& spectrum,
                                               const Tensor<double>& table) {
  const Shape &lattice = covariance_.lattice(), &torus = covariance_.torus();
  // If the covariances die out within the lattice, the circulant's eigenvalues are F itself.
  bool is_cut = false;
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    is_cut |= lattice[axis] > 1 && table.shape(axis) / 2 >= lattice[axis] - 1;
  }
  Reals values = covariance_.eigenvalues();
  if (is_cut) {
    const Tensor<double> exact = spectrum.values(mesh_lines(torus, true));
    values.assign(exact.begin(), exact.end());
  }
  const double peak = clip_below(values, 1e-12);

  const bool has_gaps = !observed_.empty();
  const double bytes = (has_gaps ? 1 : 0.1) * kFilterBytes * double(product(lattice));
  if (peak > (has_gaps ? kPeaked / 10 : kPeaked) && bytes <= memory_limit()) {
    const Index neighbours = has_gaps && peak > kSharplyPeaked ? 2 * kNeighbours + 1 : kNeighbours;
    const Hierarchy hierarchy(spectrum, lattice, neighbours, has_gaps ? INFINITY : 1);
    Roles roles(product(lattice), Role::predicted);
    for (std::size_t s = 0; s < observed_.size(); ++s) {
      if (observed_[s] == 0) roles[s] = Role::absent;
    }
    const auto plan = std::make_shared<const Neighbourhoods>(hierarchy, lattice, roles);
    if (has_gaps) {
      const Tensor<double> within = resize_lags(table, lags_within(table, lattice));
      with_gaps_ = std::make_shared<FilteredSystem>(plan, within, Filter::kJitter);
      return;
    }
    filter_ = std::make_shared<Filter>(plan, table, Filter::kJitter);
    const Reals gain = covariance_.power(filter_->commonest_row().data());
    as_array(values) *= as_array(gain);
    if (clip_below(values, 1e-6) <= 2) return;  // What the filter leaves is nearly white.
  }
  as_array(values) = as_array(values).inverse();
  inverse_.emplace(lattice, torus, std::move(values));
}

void ConjugateGradients::clear_gaps(double* field) const {
  for (std::size_t s = 0; s < observed_.size(); ++s) field[s] = observed_[s] ? field[s] : 0.0;
}

void ConjugateGradients::precondition(const Reals& residual, Reals& out,
                                      Workspace& workspace) const {
  if (filter_) {
    Reals& filtered = workspace.filtered;
    filter_->apply(residual, filtered);
    if (inverse_) inverse_->apply(filtered.data(), filtered.data(), workspace.products);
    filter_->apply_transposed(filtered, out);
  } else if (inverse_) {
    inverse_->apply(residual.data(), out.data(), workspace.products);
    clear_gaps(out.data());
  }
}

// Returns whether the accuracy was reached.
bool ConjugateGradients::iterate(const double* x, double* solution, double accuracy,
                                 Index max_steps) const {
  const Index sites = product(covariance_.lattice());
  Reals residual(x, x + sites), direction(sites), image(sites), sum(sites);
  clear_gaps(residual.data());
  Workspace workspace;
  double previous = 1, form = 0;  // The form x' Sigma^-1 x grows by a known amount at each step.
  for (Index step = 0; step <= max_steps; ++step) {
    precondition(residual, image, workspace);
    const double error = dot(residual.data(), image.data(), sites);
    if (std::abs(error) <= kSafety * accuracy * form) {
      std::copy(sum.begin(), sum.end(), solution);
      return std::isfinite(form);
    }
    as_array(direction) = as_array(image) + error / previous * as_array(direction);
    covariance_.apply(direction.data(), image.data(), workspace.products);
    clear_gaps(image.data());
    const double curvature = dot(direction.data(), image.data(), sites);
    if (!(curvature > 0) || !(error > 0)) return false;
    const double length = error / curvature;
    as_array(sum) += length * as_array(direction);
    as_array(residual) -= length * as_array(image);
    form += length * error;
    previous = error;
    poll_interrupt();
  }
  return false;
}

std::optional<Tensor<double>> ConjugateGradients::solve_within(const Tensor<double>& fields,
                                                               double accuracy,
                                                               Index max_steps) const {
  if (with_gaps_) return with_gaps_->solve_fields(fields, kSafety * accuracy, max_steps);
  Tensor<double> solutions(fields.shape());
  std::atomic<bool> stalled{false};
  const double work = kTypicalSteps * kSiteWork * double(fields.size());
  parallel_for(fields.shape(0), work, [&](Index i) {
    if (!stalled && !iterate(fields.slice(i), solutions.slice(i), accuracy, max_steps)) {
      stalled = true;
    }
  });
  if (stalled) return std::nullopt;
  return solutions;
}

Tensor<double> ConjugateGradients::solve(const Tensor<double>& fields, double accuracy) const {
  if (auto solutions = solve_within(fields, accuracy, kMaxSteps)) return std::move(*solutions);
  throw LimitError(
      "Conjugate gradients did not converge within 2,000 steps: the spectrum is too near 0 or too "
      "peaked. Use part of the field, or another model.");
}

std::shared_ptr<Solver> quadratic_forms_by_gradients(Tensor<double> data) {
  return std::make_shared<QuadraticForms>(std::move(data));
}

double conjugate_gradients_work(const Shape& lattice, const Shape& max_lag, Index count) {
  double sites = 1;
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    sites *= double(lattice[i]) + double(std::min(lattice[i] - 1, max_lag[i]));
  }
  return kTypicalSteps * double(count) * (kSiteWork * sites + kStepWork);
}

}  // namespace fieldfit
