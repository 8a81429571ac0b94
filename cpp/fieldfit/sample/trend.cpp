// A shifted polynomial p(s + h) is again a combination of the trend's. So for a field x that is
// orthogonal to the trend, the sum of x(s) p(s + h) over all sites is 0, and the sum over the s
// with s + h inside the lattice is minus that over the s with s + h outside. Those s lie in the
// boundary strips, and each is counted under the first axis on which s + h is outside.
#include "fieldfit/sample/trend.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "fieldfit/sample/polynomials.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// Which places s of an axis enter a sum, by where s + h lies.
enum class Region : std::uint8_t { kInside, kOutside, kAnywhere };

struct AxisSum {
  Index n, max_lag, degree;
  Region region;
};

// Replaces an axis of x, which holds the places at both ends of n or all of them, by the lags:
//   out[h] = sum over the region of x[s] p(s + h).
// With t = s - centre, p(s + h) is a quadratic in t, so running sums of x t^m serve every lag.
Tensor<double> sum_along(const double* x, Shape shape, Index axis, const AxisSum& sum) {
  const Index held = shape[axis], inner = strides_of(shape)[axis], powers = sum.degree + 1;
  const Index outer = product(shape) / (held * inner);
  const double centre = double(sum.n - 1) / 2;
  shape[axis] = 2 * sum.max_lag + 1;
  Tensor<double> out(shape), running({powers, held + 1, inner});
  double* to = out.data();
  for (Index line = 0; line < outer; ++line, x += held * inner) {
    for (Index m = 0; m < powers; ++m) {
      double* sums = running.slice(m);
      for (Index i = 0; i < held; ++i, sums += inner) {
        const double t = double(2 * i < held ? i : i + sum.n - held) - centre;
        const double weight = Quadratic{1, t, t * t}[m];
        for (Index j = 0; j < inner; ++j) sums[inner + j] = sums[j] + weight * x[i * inner + j];
      }
    }
    for (Index h = -sum.max_lag; h <= sum.max_lag; ++h, to += inner) {
      // The places that a lag takes outside are the first -h, or the last h.
      const bool at_start = (h < 0) == (sum.region == Region::kOutside);
      const Index cut = h < 0 ? -h : held - h;
      const Index first = sum.region == Region::kAnywhere || at_start ? 0 : cut;
      const Index last = sum.region == Region::kAnywhere || !at_start ? held : cut;
      const Quadratic p = axis_polynomial(sum.n, sum.degree, centre + double(h));
      for (Index m = 0; m < powers; ++m) {
        const double* sums = running.slice(m);
        for (Index j = 0; j < inner; ++j) {
          to[j] += p[m] * (sums[last * inner + j] - sums[first * inner + j]);
        }
      }
    }
  }
  return out;
}

// The lag products of one of the strips' columns with the basis function of these degrees.
Reals field_with_term(const Trend& trend, const std::vector<Tensor<double>>& strips, Index column,
                      const Shape& degrees, const Shape& max_lag) {
  Reals out(product(centred_shape(max_lag)));
  for (Index leaving = 0; leaving < trend.ndim(); ++leaving) {
    const Tensor<double>& strip = strips[leaving];
    Shape shape(strip.shape().begin() + 1, strip.shape().end());
    const double* values = strip.slice(column);
    Tensor<double> sums;
    // The strip's own axis comes last, since summing along the others shrinks the array most.
    for (Index step = 1; step <= trend.ndim(); ++step) {
      const Index axis = (leaving + step) % trend.ndim();
      Region region = Region::kOutside;
      if (axis != leaving) region = axis < leaving ? Region::kInside : Region::kAnywhere;
      sums = sum_along(values, shape, axis,
                       {trend.lattice[axis], max_lag[axis], degrees[axis], region});
      values = sums.data();
      shape = sums.shape();
    }
    for (Index h = 0; h < sums.size(); ++h) out[h] -= sums[h];
  }
  return out;
}

// The lag products of two basis functions: the outer product of those of each axis.
Reals term_with_term(const Trend& trend, const Shape& first, const Shape& second,
                     const Shape& max_lag) {
  Reals out(1, 1.0);
  for (Index axis = 0; axis < trend.ndim(); ++axis) {
    const Index n = trend.lattice[axis];
    Reals along, longer;
    for (Index h = -max_lag[axis]; h <= max_lag[axis]; ++h) {
      const Index pairs = n - std::abs(h);
      const Quadratic p = axis_polynomial(n, first[axis], double(n - 1 - h) / 2);
      const Quadratic q = axis_polynomial(n, second[axis], double(n - 1 + h) / 2);
      along.push_back(double(pairs) * mean_product(p, q, pairs));
    }
    longer.reserve(out.size() * along.size());
    for (const double earlier : out) {
      for (const double value : along) longer.push_back(earlier * value);
    }
    out.swap(longer);
  }
  return out;
}

}  // namespace

Tensor<double> axis_values(Index n, Index degree, Index start, Index stop) {
  Tensor<double> out({stop - start, degree + 1});
  const double centre = double(n - 1) / 2;
  for (Index k = 0; k <= degree; ++k) {
    const Quadratic p = axis_polynomial(n, k, centre);
    for (Index s = start; s < stop; ++s) {
      const double t = double(s) - centre;
      out(s - start, k) = p[0] + t * (p[1] + t * p[2]);
    }
  }
  return out;
}

Tensor<double> powers_in_basis(const Trend& trend) {
  Tensor<double> out({trend.terms(), trend.terms()});
  std::fill(out.begin(), out.end(), 1.0);
  for (Index axis = 0; axis < trend.ndim(); ++axis) {
    const Index n = trend.lattice[axis];
    const double c = double(n - 1) / 2;
    const std::array<Quadratic, 3> powers{{{1, 0, 0}, {c, 1, 0}, {c * c, 2 * c, 1}}};  // (c + t)^k
    for (Index j = 0; j < trend.terms(); ++j) {
      for (Index k = 0; k < trend.terms(); ++k) {
        const Index degree = trend.degrees[j][axis], power = trend.degrees[k][axis];
        out(j, k) *=
            degree > power ? 0 : mean_product(axis_polynomial(n, degree, c), powers[power], n);
      }
    }
  }
  return out;
}

Tensor<double> with_trend_products(const Trend& trend, const Tensor<double>& products,
                                   const std::vector<Tensor<double>>& strips) {
  const Index fields = products.shape(0), columns = fields + trend.terms();
  Shape shape = products.shape();
  const Shape centred(shape.begin() + 2, shape.end()), max_lag = max_lag_of(centred);
  const Index lags = product(centred);
  shape[0] = shape[1] = columns;
  Tensor<double> out(shape);
  const auto table = [&](Index a, Index b) { return out.data() + (a * columns + b) * lags; };
  const auto column_of = [&](Index field) { return field == 0 ? 0 : field + trend.terms(); };

  for (Index a = 0; a < fields; ++a) {
    for (Index b = 0; b < fields; ++b) {
      std::copy_n(products.slice(a) + b * lags, lags, table(column_of(a), column_of(b)));
    }
  }
  for (Index j = 0; j < trend.terms(); ++j) {
    for (Index k = 0; k < trend.terms(); ++k) {
      const Reals sums = term_with_term(trend, trend.degrees[j], trend.degrees[k], max_lag);
      std::copy(sums.begin(), sums.end(), table(1 + j, 1 + k));
    }
    for (Index a = 0; a < fields; ++a) {
      const Reals sums = field_with_term(trend, strips, column_of(a), trend.degrees[j], max_lag);
      std::copy(sums.begin(), sums.end(), table(column_of(a), 1 + j));
      // S[b, a, h] = S[a, b, -h], and negating every component reverses the flattened table.
      std::reverse_copy(sums.begin(), sums.end(), table(1 + j, column_of(a)));
      poll_interrupt();
    }
  }
  return out;
}

}  // namespace fieldfit
