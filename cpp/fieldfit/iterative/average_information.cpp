#include "fieldfit/iterative/average_information.hpp"

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kAccuracy = 3e-3;  // Of each form, beside its size.

// The table of another spectrum, less this one. Either may stop short where it is negligible.
Tensor<double> change_to(const Spectrum& other, const Tensor<double>& table, const Shape& lattice) {
  Tensor<double> change = other.coefficients({Kind::covariance, longest_lags(lattice)}).values;
  if (change.shape() == table.shape()) {
    as_array(change) -= as_array(table);
    return change;
  }
  Shape max_lag = max_lag_of(change.shape());
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    max_lag[axis] = std::max(max_lag[axis], table.shape(axis) / 2);
  }
  change = resize_lags(change, max_lag);
  const Tensor<double> own = resize_lags(table, max_lag);
  as_array(change) -= as_array(own);
  return change;
}

}  // namespace

Tensor<double> average_information(const FilteredSystem& system, const Tensor<double>& table,
                                   const Packs& solutions, Index count,
                                   const std::vector<std::shared_ptr<Spectrum>>& others) {
  const Shape& lattice = system.filter.neighbourhoods().lattice;
  const Index sites = product(lattice), directions = Index(others.size());
  LaneField pack;
  Reals weighted(sites), image(sites);  // Sigma^-1 r, and D_i times it.
  system.filter.apply_transposed(solutions[0], pack);
  for_each_site(sites, [&](Index site) { weighted[site] = pack[site][0]; });

  SolvedPacks solved;
  for (Index first = 0; first < directions; first += kLanes) {
    std::fill(pack.begin(), pack.end(), Lanes{});
    for (Index i = first; i < std::min(directions, first + kLanes); ++i) {
      ToeplitzProduct::Workspace workspace;
      const ToeplitzProduct change(lattice, change_to(*others[i], table, lattice));
      change.apply(weighted.data(), image.data(), workspace);
      for_each_site(sites, [&](Index site) { pack[site][i - first] = image[site]; });
    }
    LaneField b;
    FilteredSystem::Workspace workspace;
    system.filter.apply(pack, b);
    auto solution = system.solve(b, kAccuracy * squares_of(b), kLikelihoodSteps, workspace);
    if (!solution) throw stalled();
    solved.add(std::move(b), std::move(*solution));
  }
  Tensor<double> information = solved.forms(directions);
  const Tensor<double> overlaps = inner_products(solutions, count, solved.sides, directions);
  const auto with_regressors = as_matrix(overlaps.data(), count, directions).bottomRows(count - 1);
  as_matrix(information) -= with_regressors.transpose().lazyProduct(with_regressors);
  return information;
}

}  // namespace fieldfit
