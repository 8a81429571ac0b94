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

}  // namespace fieldfit::bindings
