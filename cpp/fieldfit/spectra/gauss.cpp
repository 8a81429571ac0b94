#include "fieldfit/spectra/gauss.hpp"

#include <cmath>

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kRowsPerTask = 512;

// P_0(x), ..., P_order(x), by Bonnet's recurrence.
Reals legendre(Index order, double x) {
  Reals p{1, x};
  for (Index k = 1; k < order; ++k) {
    p.push_back((double(2 * k + 1) * x * p[k] - double(k) * p[k - 1]) / double(k + 1));
  }
  return p;
}

}  // namespace

// The nodes are the roots of P_order. Newton's method reaches rounding error in a few steps from
// their asymptotic places.
GaussRule::GaussRule(Index order) : nodes_(order), to_series_({order, order}) {
  const auto n = double(order);
  for (Index i = 0; i < order; ++i) {
    double x = -std::cos(kPi * (double(i) + 0.75) / (n + 0.5)), slope = 0;
    Reals p;
    for (int step = 0; step < 6; ++step) {
      if (step > 0) x -= p[order] / slope;
      p = legendre(order, x);
      slope = n * (x * p[order] - p[order - 1]) / (x * x - 1);
    }
    nodes_[i] = x;
    const double weight = 2 / ((1 - x * x) * slope * slope);
    for (Index k = 0; k < order; ++k) to_series_(k, i) = (double(k) + 0.5) * p[k] * weight;
  }
}

Reals GaussRule::nodes(const Reals& edges) const {
  Reals out;
  for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
    for (const double x : nodes_) out.push_back(edges[i] + (edges[i + 1] - edges[i]) * (x + 1) / 2);
  }
  return out;
}

Reals GaussRule::weights(const Reals& edges) const {
  Reals out;
  for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
    const double share = (edges[i + 1] - edges[i]) / (edges.back() - edges.front());
    for (Index node = 0; node < order(); ++node) out.push_back(share * to_series_(0, node));
  }
  return out;
}

Reals halved(const Reals& edges, const std::vector<bool>& marks) {
  Reals out{edges[0]};
  for (std::size_t i = 0; i < marks.size(); ++i) {
    if (marks[i]) out.push_back((edges[i] + edges[i + 1]) / 2);
    out.push_back(edges[i + 1]);
  }
  return out;
}

Reals outer_product(const std::vector<Reals>& lists) {
  Reals products{1};
  for (const Reals& list : lists) {
    Reals longer;
    for (const double first : products) {
      for (const double second : list) longer.push_back(first * second);
    }
    products.swap(longer);
  }
  return products;
}

// Each step sums over the second axis and puts the new one last, so the axes end in their order.
Tensor<Complex> along_axes(Tensor<Complex> values, const std::vector<Tensor<Complex>>& matrices,
                           bool transpose) {
  for (const Tensor<Complex>& matrix : matrices) {
    const Tensor<Complex> right = transpose ? matrix : transposed(matrix, {1, 0});
    const Index length = right.shape(0), width = right.shape(1),
                rest = values.slice_size() / length;
    Shape shape = values.shape();
    shape.erase(shape.begin() + 1);
    shape.push_back(width);
    Tensor<Complex> out(shape);
    const Index runs = (rest + kRowsPerTask - 1) / kRowsPerTask;
    parallel_for(shape[0] * runs, 4.0 * double(values.size()) * double(width), [&](Index task) {
      const Index b = task / runs, first = task % runs * kRowsPerTask;
      const Index count = std::min(kRowsPerTask, rest - first);
      as_matrix(out.slice(b), rest, width).middleRows(first, count).noalias() =
          as_matrix(values.slice(b), length, rest).middleCols(first, count).transpose() *
          as_matrix(right);
    });
    values = std::move(out);
  }
  return values;
}

Tensor<Complex> as_complex(const Tensor<double>& values) {
  Tensor<Complex> out(values.shape());
  std::copy(values.begin(), values.end(), out.begin());
  return out;
}

Tensor<double> real_part(const Tensor<Complex>& values) {
  Tensor<double> out(values.shape());
  as_array(out) = as_array(values).real();
  return out;
}

}  // namespace fieldfit
