#include "fieldfit/iterative/filtered_system.hpp"

#include <cmath>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {

LimitError stalled() {
  return LimitError(
      "Conjugate gradients did not converge: the model's spectrum has a zero, or is too near 0 "
      "beside its peak. Add a nugget, as in model + WhiteNoise(), or use a rougher model.");
}

std::optional<FilteredSystem::Solution> FilteredSystem::solve(const LaneField& b,
                                                              const Lanes& limits, Index max_steps,
                                                              Workspace& workspace) const {
  const auto sites = Index(b.size());
  Solution out{LaneField(sites), b, {}, {}, {}};
  LaneField &x = out.values, &r = out.residuals, &p = workspace.direction, &q = workspace.image;
  p = b;
  Lanes squares = out.squares = squares_of(b);
  // The squared error is r' B^-1 r. The longest step so far stands for the size of B^-1.
  Lanes longest = Lanes{} + 1.0;
  for (Index step = 0;; ++step) {
    std::array<bool, kLanes> is_active{};  // A lane that is done stays as it is.
    for (Index lane = 0; lane < kLanes; ++lane) {
      if (!std::isfinite(squares[lane])) return std::nullopt;
      is_active[lane] = squares[lane] * longest[lane] > limits[lane];
    }
    if (is_active == std::array<bool, kLanes>{}) return out;
    if (step == max_steps) return std::nullopt;

    filter.apply_transposed(p, workspace.spread);
    covariance.apply(workspace.spread, workspace.transform);
    filter.apply(workspace.spread, q);
    const Lanes curvature = sum_over_sites(sites, [&](Index s) { return p[s] * q[s]; });
    Lanes length{}, ratio{};
    for (Index lane = 0; lane < kLanes; ++lane) {
      if (!is_active[lane]) continue;
      if (!(curvature[lane] > 0)) return std::nullopt;
      length[lane] = out.lengths[lane].emplace_back(squares[lane] / curvature[lane]);
      longest[lane] = std::max(longest[lane], out.lengths[lane].back());
    }
    const Lanes before = std::exchange(squares, sum_over_sites(sites, [&](Index s) {
                                         r[s] -= length * q[s];
                                         return r[s] * r[s];
                                       }));
    for (Index lane = 0; lane < kLanes; ++lane) {
      if (is_active[lane])
        ratio[lane] = out.ratios[lane].emplace_back(squares[lane] / before[lane]);
    }
    for_each_site(sites, [&](Index s) {
      x[s] += length * p[s];
      p[s] = r[s] + ratio * p[s];
    });
  }
}

std::optional<Tensor<double>> FilteredSystem::solve_fields(const Tensor<double>& fields,
                                                           double accuracy, Index max_steps) const {
  Packs packs = packed(fields);
  Workspace workspace;
  LaneField b;
  for (LaneField& pack : packs) {
    filter.apply(pack, b);
    const auto solution = solve(b, accuracy * squares_of(b), max_steps, workspace);
    if (!solution) return std::nullopt;
    filter.apply_transposed(solution->values, pack);
  }
  return unpacked(packs, fields.shape());
}

// The nodes are the eigenvalues of the tridiagonal matrix of Lanczos's recurrence, and the weights
// come from the first entries of its eigenvectors.
Quadrature FilteredSystem::Solution::quadrature(Index lane) const {
  const Reals &length = lengths[lane], &ratio = ratios[lane];
  const auto steps = Index(length.size());
  if (steps == 0) return {};
  RowMatrix<double> matrix = RowMatrix<double>::Zero(steps, steps);
  for (Index j = 0; j < steps; ++j) {
    matrix(j, j) = 1 / length[j] + (j > 0 ? ratio[j - 1] / length[j - 1] : 0);
    if (j > 0) matrix(j, j - 1) = std::sqrt(ratio[j - 1]) / length[j - 1];
  }
  Quadrature rule{symmetric_eigen(matrix), Reals(steps)};
  as_array(rule.weights) = squares[lane] * matrix.col(0).array().square();
  return rule;
}

void SolvedPacks::add(LaneField b, FilteredSystem::Solution solution) {
  sides.push_back(std::move(b));
  solutions.push_back(std::move(solution.values));
  residuals.push_back(std::move(solution.residuals));
}

Tensor<double> SolvedPacks::forms(Index count) const {
  Tensor<double> gram = inner_products(sides, count, solutions, count);
  const Tensor<double> correction = inner_products(solutions, count, residuals, count);
  const RowMatrix<double> sum = as_matrix(gram) + as_matrix(correction);
  as_matrix(gram) = (sum + sum.transpose()) / 2;
  return gram;
}

}  // namespace fieldfit
