#include "fieldfit/search/yule_walker.hpp"

#include <cmath>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

constexpr double kSingular = 1e-10;  // An eigenvalue counts as 0 below this share of the largest.

}  // namespace

Reals yule_walker(const std::vector<std::vector<Shape>>& groups, const Tensor<double>& table) {
  const auto count = Index(groups.size());
  if (count == 0) return {};
  const Shape strides = strides_of(table.shape());
  std::vector<std::pair<Index, Index>> neighbours;  // Each one's group, and its cell in the table.
  for (Index group = 0; group < count; ++group) {
    for (const Shape& lag : groups[group]) {
      neighbours.emplace_back(
          group, std::inner_product(lag.begin(), lag.end(), strides.begin(), Index{0}));
    }
  }
  const double* centre = &table[table.size() / 2];
  Tensor<double> matrix({count, count});
  Reals with_site(count), solution(count);
  for (const auto& [group, cell] : neighbours) {
    with_site[group] += centre[cell];
    for (const auto& [other, its_cell] : neighbours)
      matrix(group, other) += centre[cell - its_cell];
  }
  const Reals values = symmetric_eigen(as_matrix(matrix));
  const double largest = std::max(std::abs(values.front()), std::abs(values.back()));
  for (Index k = 0; k < count; ++k) {
    if (std::abs(values[k]) <= kSingular * largest) continue;
    const auto vector = as_array(&matrix(k, 0), count);
    as_array(solution) += (vector * as_array(with_site)).sum() / values[k] * vector;
  }
  return solution;
}

}  // namespace fieldfit
