// The innovations of a complete lattice of any width, by the block recursion on windows.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// Each site's error of prediction from all sites before it in C order, over its standard deviation,
// and the variance of that error.
struct WhiteFields {
  Tensor<double> white;      // (fields, *lattice)
  Tensor<double> variances;  // (*lattice)
  // The largest difference between two windows at a site that both keep. Such a site is as near to
  // opposite edges of the two as any site that is kept, so this measures the error of the windows,
  // provided that the margins cover the spectrum's span.
  double discrepancy = 0;
};

// The recursion runs down the first axis that is longer than 1. A site's predictor hardly feels the
// sites more than `margins` to either side. So windows four margins wide, of which the middle half
// is kept, share one narrow recursion, and the cost is linear in the sites.
class WindowedWhitener {
 public:
  // The predictor stops growing at correlations below `negligible`; 0 means rounding error.
  WindowedWhitener(Shape lattice, const Shape& margins, double negligible);

  // The shape that all the windows share.
  const Shape& window() const { return window_; }

  // The multiply-adds for so many fields, if the predictor looks back `orders` along each axis.
  double work(const Shape& orders, Index fields) const;

  // `table` is a centred table of covariances, and `fields` has shape (count, *lattice). There is
  // no value if the recursion breaks down. That happens to a nearly singular matrix, and sooner
  // than it would in a Cholesky factorisation.
  std::optional<WhiteFields> whiten(const Tensor<double>& table,
                                    const Tensor<double>& fields) const;

 private:
  // Where a window begins on one axis, and the first and last sites that take its results.
  struct Span {
    Index start, first, last;
  };

  Index window_count() const;

  Shape lattice_, window_;
  Index first_ = 0;                       // The axis of the recursion.
  std::vector<std::vector<Span>> spans_;  // For each axis.
  double negligible_;
};

}  // namespace fieldfit
