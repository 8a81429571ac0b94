#include "fieldfit/solvers/kronecker.hpp"

#include <cmath>

#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr double kRounding = 2e-15;      // Of a covariance, beside the variance.
constexpr Index kCellsPerRun = 1 << 15;  // Fields are rotated in runs that stay in the cache.

using Matrices = std::vector<Tensor<double>>;

// Multiplies each of the last axes of x by its own op(matrix).
Tensor<double> along_axes(const Matrices& matrices, Op op, Tensor<double> x) {
  Index axis = x.ndim() - Index(matrices.size());
  for (const Tensor<double>& matrix : matrices) {
    Shape shape = x.shape();
    const Index from = shape[axis], to = matrix.shape(op == Op::plain ? 0 : 1);
    const Index inner = strides_of(shape)[axis], outer = x.size() / (from * inner);
    shape[axis++] = to;
    Tensor<double> out(shape);
    if (inner == 1) {
      add_product(as_matrix(out.data(), outer, to), 1, as_matrix(x.data(), outer, from), Op::plain,
                  as_matrix(matrix), op == Op::plain ? Op::transpose : Op::plain);
    } else {
      for (Index i = 0; i < outer; ++i) {
        add_product(as_matrix(&out[i * to * inner], to, inner), 1, as_matrix(matrix), op,
                    as_matrix(&x[i * from * inner], from, inner), Op::plain);
      }
    }
    x = std::move(out);
  }
  return x;
}

// The eigenvectors, as rows, of the covariance of `side` sites along an axis. Lag 0 is left out,
// since it would only shift the eigenvalues.
Tensor<double> eigenvectors(const Tensor<double>& table, Index axis, Index side) {
  const Index step = strides_of(table.shape())[axis], max_lag = table.shape(axis) / 2;
  Tensor<double> vectors({side, side});
  for (Index i = 0; i < side; ++i) {
    for (Index h = 1; h <= std::min(i, max_lag); ++h) {
      vectors(i, i - h) = table[table.size() / 2 + h * step];
    }
  }
  symmetric_eigen(as_matrix(vectors));
  return vectors;
}

// R[k, h] = sum_s U[k, s] U[k, s + h], for centred lags h.
Tensor<double> autocorrelations(const Tensor<double>& vectors, Index max_lag) {
  const Index side = vectors.shape(0);
  Tensor<double> out({side, 2 * max_lag + 1});
  for (Index k = 0; k < side; ++k) {
    const auto u = as_array(&vectors(k, 0), side);
    for (Index h = 0; h <= max_lag; ++h) {
      out(k, max_lag - h) = out(k, max_lag + h) = (u.head(side - h) * u.tail(side - h)).sum();
    }
    poll_interrupt();
  }
  return out;
}

}  // namespace

bool is_separable(const Tensor<double>& table) {
  const double variance = table[table.size() / 2];
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    const Index step = strides_of(table.shape())[axis], max_lag = table.shape(axis) / 2;
    const double* central = &table[table.size() / 2];
    Index peak = 0;  // The lag other than 0 at which the central line is largest.
    for (Index h = 1; h <= max_lag; ++h) {
      if (peak == 0 || std::abs(central[h * step]) > std::abs(central[peak * step])) peak = h;
    }
    for (Index first = 0; first < table.size(); first += step * table.shape(axis)) {
      for (Index i = 0; i < step; ++i) {
        const double* line = &table[first + i + max_lag * step];
        const double multiple =
            central[peak * step] != 0 ? line[peak * step] / central[peak * step] : 0;
        for (Index h = -max_lag; h <= max_lag; ++h) {
          const double rest = line[h * step] - multiple * central[h * step];
          if (h != 0 && !(std::abs(rest) <= kRounding * variance)) return false;
        }
      }
    }
  }
  return table.ndim() > 1;
}

// Lambda is the table multiplied by R along every axis, and the sums of Sigma^-1 along each lag are
// 1 / Lambda multiplied by R'.
Solved solve_kronecker(const Tensor<double>& table, const Tensor<double>& fields, bool with_sums) {
  Matrices vectors, correlations;
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    vectors.push_back(eigenvectors(table, axis, fields.shape(axis + 1)));
    correlations.push_back(autocorrelations(vectors.back(), table.shape(axis) / 2));
  }
  Tensor<double> eigenvalues = along_axes(correlations, Op::plain, table);
  auto lambda = as_array(eigenvalues);
  if (!(lambda > 1e-15 * lambda.maxCoeff()).all()) throw singular_covariance();
  Solved out{Tensor<double>(fields.shape()), lambda.log().sum(), {}};
  lambda = lambda.inverse();
  if (with_sums) out.inverse_sums = along_axes(correlations, Op::transpose, eigenvalues);

  const Index sites = eigenvalues.size();
  const auto solve_run = [&](Index begin, Index end) {
    Shape shape = fields.shape();
    shape[0] = end - begin;
    Tensor<double> x = along_axes(vectors, Op::plain, {shape, fields.slice(begin)});
    for (Index r = 0; r < end - begin; ++r) as_array(x.slice(r), sites) *= lambda;
    x = along_axes(vectors, Op::transpose, std::move(x));
    std::copy(x.begin(), x.end(), out.solutions.slice(begin));
  };
  parallel_ranges(fields.shape(0), kCellsPerRun / sites, 20.0 * double(fields.size()), solve_run);
  return out;
}

}  // namespace fieldfit
