// Which neighbours predict a site best. The nearest need not: a model may have a seasonal lag, a
// diagonal ridge, or separate dependence along each axis.
#pragma once

#include "fieldfit/iterative/hierarchy.hpp"

namespace fieldfit {

// Covariances by lag, as far as `max_lag`.
class LagTable {
 public:
  LagTable(const Spectrum& spectrum, const Shape& max_lag);

  const Coordinates& max_lag() const { return max_lag_; }
  double operator()(const Coordinates& lag) const {
    return values_[values_.size() / 2 + grid_.place(lag)];
  }

 private:
  Tensor<double> values_;
  Coordinates max_lag_;
  Grid grid_;
};

// Puts at the front of a stencil up to `count` cells of the `pool`: those that forward selection
// finds to predict a site of this level and parity best, on a complete lattice.
void put_best_first(const Stencil& pool, const Level& level, int parity, const LagTable& table,
                    Index count, Stencil& stencil);

}  // namespace fieldfit
