// The ordinary least squares of a field on its trend and regressors, from their sums of products.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

struct DesignRegression {
  // The first regressor that is a combination of those before it, counting the trend's terms and
  // then the others; -1 if there is none. Only in that case is the rest filled in.
  Index collinear = -1;
  Tensor<double> on_trend;  // (fields, terms): each field regressed on the trend alone.
  Reals scales;             // The root mean square of what that leaves of each regressor.
  Reals on_exog;            // Field 0 regressed on those remainders, divided by their scales.
  double squares = 0;       // The residual sum of squares of field 0.
};

// `products` holds the sums over `nobs` sites for the columns
//   field 0, the regressors (fields - 1 of them), the trend's terms.
DesignRegression regress_on_design(const Tensor<double>& products, Index fields, double nobs);

}  // namespace fieldfit
