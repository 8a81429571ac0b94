// An approximate whitening filter for any pattern of gaps: Vecchia's product of conditionals.
#pragma once

#include <cstdint>

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

using Flags = std::vector<std::uint8_t>;  // One for each site, in C order: 0 or 1.

// The lower triangular matrix L that gives each observed site's error of prediction from those of
// its earlier neighbours that are observed, over that error's standard deviation. Sites with the
// same pattern of neighbours share a row of weights.
class NeighbourFilter {
 public:
  static constexpr Index kMostNeighbours = 31;  // A pattern is the bits of one word.

  // `table` is a centred table of covariances, and `span` is that of the spectrum. `observed` is
  // empty for a complete lattice.
  NeighbourFilter(const Tensor<double>& table, const Shape& span, const Shape& lattice,
                  const Flags& observed, Index neighbours);

  // The longest lags of the table that the constructor reads.
  static Shape lags_needed(const Shape& span, const Shape& lattice);

  // An upper bound on the memory that the constructor takes.
  static double bytes(Index sites, Index neighbours);

  // out = L x and out = L' x, for different arrays on the whole lattice. `x` must be finite in the
  // gaps, where it has no effect, and `out` is 0 there.
  void apply(const double* x, double* out) const;
  void apply_transposed(const double* x, double* out) const;

  // The variance of each site's error of prediction, and 0 in the gaps.
  Reals variances() const;

  // The row of L for the site that is predicted best, as a field on the lattice.
  Reals best_row() const;

 private:
  // Consecutive observed sites with the same pattern.
  struct Run {
    Index start, length, pattern;
  };

  std::vector<std::uint32_t> find_runs(const std::vector<std::uint32_t>& patterns);
  template <typename Add>
  void for_each_entry(Add add) const;

  Index sites_;
  Shape offsets_;  // How far before a site each neighbour lies in C order. The first is 0.
  std::vector<Run> runs_;
  Tensor<double> weights_;  // (patterns, offsets), with 0 for a neighbour that is absent.
};

}  // namespace fieldfit
