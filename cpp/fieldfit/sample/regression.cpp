#include "fieldfit/sample/regression.hpp"

#include <algorithm>
#include <cmath>

#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// The least share of a regressor's sum of squares that must be its own. Below it, the normal
// equations would leave fewer than five digits in its coefficient.
constexpr double kLeastOwnShare = 1e-11;

double dot(const double* a, const double* b, Index count) {
  return (as_array(a, count) * as_array(b, count)).sum();
}

// The coefficients of column `row` on the columns from `first` to `last`, once those before `first`
// are taken out of all of them: back substitution with that block of the Cholesky factor.
void regress(const Tensor<double>& factor, Index row, Index first, Index last, double* out) {
  std::copy(factor.slice(row) + first, factor.slice(row) + last, out);
  for (Index k = last; k-- > first;) {
    const double value = out[k - first] /= factor(k, k);
    for (Index j = first; j < k; ++j) out[j - first] -= value * factor(k, j);
  }
}

}  // namespace

DesignRegression regress_on_design(const Tensor<double>& products, Index fields, double nobs) {
  const Index size = products.shape(0), terms = size - fields, last = size - 1;
  // The Cholesky factor is of the columns in the order: trend, regressors, field 0. A squared pivot
  // is then what is left of a column after those before it.
  const auto column = [&](Index k) { return k < terms ? fields + k : (k - terms + 1) % fields; };
  DesignRegression fit;
  Tensor<double> factor({size, size});
  for (Index i = 0; i < size; ++i) {
    double* row = factor.slice(i);
    for (Index j = 0; j < i; ++j) {
      row[j] = (products(column(i), column(j)) - dot(row, factor.slice(j), j)) / factor(j, j);
    }
    const double total = products(column(i), column(i)), own = total - dot(row, row, i);
    if (i < last && !(own > kLeastOwnShare * total)) {
      fit.collinear = i;
      return fit;
    }
    fit.squares = std::max(own, 0.0);
    row[i] = std::sqrt(fit.squares);
    poll_interrupt();
  }

  fit.on_trend = Tensor<double>({fields, terms});
  for (Index i = terms; i < size; ++i) regress(factor, i, 0, terms, fit.on_trend.slice(column(i)));
  fit.on_exog.resize(fields - 1);
  regress(factor, last, terms, last, fit.on_exog.data());
  for (Index i = terms; i < last; ++i) {
    const double* remainder = factor.slice(i) + terms;
    fit.scales.push_back(std::sqrt(dot(remainder, remainder, i + 1 - terms) / nobs));
    fit.on_exog[i - terms] *= fit.scales.back();
  }
  return fit;
}

}  // namespace fieldfit
