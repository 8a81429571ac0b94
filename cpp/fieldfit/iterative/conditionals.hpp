// The covariance matrices of four patterns, factored together, one in each lane.
//
// With C the matrix of a pattern and e the unit vector of the site itself, the site's row of the
// filter is w = C^-1 e / sqrt(e' C^-1 e). Its first entry is one over the error's standard
// deviation.
#pragma once

#include "fieldfit/iterative/neighbourhoods.hpp"
#include "fieldfit/support/lanes.hpp"

namespace fieldfit {

class Conditionals {
 public:
  template <typename T>
  using EachLane = std::array<T, kLanes>;

  // `table` is centred on the neighbourhoods' longest lags. Both must outlive this. `jitter` is a
  // share of the variance, which is added to every diagonal entry.
  Conditionals(const Neighbourhoods& neighbourhoods, const Tensor<double>& table, double jitter);

  // Throws a LimitError if a matrix is singular to rounding, unless there is a jitter.
  void factor(const EachLane<Site>& patterns);

  // Writes w, in the order of the pattern's members.
  void write_weights(Index lane, double* weights) const;

  // For each lane: adds the derivative of slopes' w + sites * log(the error's variance) by the
  // covariance at each lag. `by_lag` is the second half of a centred table, from lag 0 on.
  void add_gradient(const EachLane<const double*>& slopes, const Lanes& sites, double* by_lag);

 private:
  Lanes* row(Index i) { return &matrix_[i * stride_]; }
  void gather(const EachLane<Site>& patterns);
  void decompose();
  Lanes reciprocal_root(const Lanes& pivot) const;
  void solve_transposed(Lanes* x);

  const Neighbourhoods& neighbourhoods_;
  const double* covariances_;  // At lag 0 of the table.
  double jitter_;
  Index stride_;

  // The members are in reverse, so that the site comes last. Rows of the identity go before them,
  // to make up a `size_` that is a multiple of four and the same in every lane.
  Index size_ = 0;
  EachLane<Index> sizes_{};
  std::vector<EachLane<Index>> positions_;
  Buffer<Lanes> is_member_, matrix_, reciprocals_, weights_, scratch_;
};

}  // namespace fieldfit
