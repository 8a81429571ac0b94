// The regression and the scale that an evaluation solves for, as Python passes them.
#pragma once

#include "bindings/common.hpp"
#include "fieldfit/solvers/profile.hpp"

namespace fieldfit::bindings {

using ProfileArgument = std::tuple<Reals, Tensor<double>, bool, bool, Tensor<double>>;

inline Profile profile_of(ProfileArgument argument, Index columns) {
  auto& [target, basis, scaled, restricted, penalty] = argument;
  require(Index(target.size()) == columns && basis.ndim() == 2 && basis.shape(0) == columns,
          "the target and the basis need an entry for each column");
  require(penalty.size() == 0 || penalty.shape() == Shape{columns, columns},
          "the penalty needs an entry for each pair of columns");
  return {std::move(target), std::move(basis), scaled, restricted, std::move(penalty)};
}

inline auto as_tuple(Point point) {
  return std::make_tuple(point.scale, point.value, std::move(point.gradient), std::move(point.u),
                         std::move(point.u_covariance), std::move(point.rows), point.log_det,
                         point.form, point.truncation, point.noise.spread, point.noise.rounding,
                         point.noise.condition);
}

}  // namespace fieldfit::bindings
