#include "fieldfit/spectra/peaks.hpp"

#include <cmath>
#include <map>

#include "fieldfit/spectra/gauss.hpp"
#include "fieldfit/spectra/window.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kOrder = 16;
constexpr double kTail = 1e-8;  // Of a panel's Legendre series. Gauss's rule errs by its square.
constexpr double kTurn = 12;    // The most radians that a lag's wave may turn through on one panel.
// Beyond so many lines or so long a lag, or above this least modulus of the denominator, a mesh is
// the quicker.
constexpr double kMostLines = 1 << 20;
constexpr Index kLongestLag = 128;
constexpr double kPeaked = 0.02;

// The mean of |p|^2 on the line along an axis through a frequency.
double mean_square(const Polynomial& p, Index axis, const Frequency& through) {
  std::map<Index, Complex> by_power;
  for (Index k = 0; k < p.terms(); ++k) {
    by_power[p.lag(k, axis)] += p.coefficients[k] * p.power(k, through.data());
  }
  double sum = 0;
  for (const auto& term : by_power) sum += std::norm(term.second);
  return sum;
}

// Puts first the axis to take in closed form. A weak one leaves a long thin ridge across the other
// axes, which takes many panels on each.
void put_steepest_first(Window& window, const Polynomial& denominator, const Frequency& peak) {
  if (window.ndim() < 3 || window.max_lag(0) > kLongestLag) return;
  Reals sizes;
  for (const Index axis : window.axes) sizes.push_back(mean_square(denominator, axis, peak));
  const auto steepest = std::max_element(sizes.begin(), sizes.end());
  if (*steepest > 2 * sizes[0]) std::swap(window.axes[0], window.axes[steepest - sizes.begin()]);
}

// Panels that are short enough for a lag's wave, and shrink towards a peak of some width. They
// cover [0, pi], and its mirror image too if `whole`.
Reals first_edges(Index lag, double peak, double width, bool whole) {
  const Index panels = 1 + Index(kPi * double(lag) / kTurn);
  const double step = kPi / double(panels);
  Reals edges{kPi};
  for (Index i = 0; i < panels; ++i) edges.push_back(double(i) * step);
  const int grades = 1 + int(std::log(std::max(step / width, 1.0)));
  for (int i = 0; i < grades; ++i) {
    const double distance = width * std::pow(step / width, double(i) / grades);
    for (const double edge : {std::abs(peak) - distance, std::abs(peak) + distance}) {
      if (edge > 0 && edge < kPi) edges.push_back(edge);
    }
  }
  for (std::size_t i = whole ? edges.size() : 0; i-- > 0;) edges.push_back(-edges[i]);
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

// The panels of one axis of a grid on which the Legendre series of `values` has not died out.
// `mass` is each node's share of the integral.
std::vector<bool> rough_panels(const GaussRule& rule, const Tensor<double>& values,
                               const Reals& mass, Index axis) {
  const Index stride = strides_of(values.shape())[axis], panels = values.shape(axis) / kOrder;
  Reals errors(panels);
  for (Index start = 0; start < values.size(); start += kOrder * stride) {
    for (Index first = start; first < start + stride; ++first) {
      double share = 0, mean = 0, last = 0, last_but_one = 0;
      for (Index node = 0; node < kOrder; ++node) {
        const double value = values[first + node * stride];
        share += mass[first + node * stride];
        mean += rule.to_series()(0, node) * value;
        last += rule.to_series()(kOrder - 1, node) * value;
        last_but_one += rule.to_series()(kOrder - 2, node) * value;
      }
      const double tail = std::max(std::abs(last), std::abs(last_but_one)) / mean;
      errors[start / (kOrder * stride) % panels] += share * tail * tail;
    }
  }
  std::vector<bool> rough;
  for (const double error : errors) rough.push_back(error > kTail * kTail);
  return rough;
}

// Gauss's nodes and weights on each outer axis, and the lines through their product.
struct Grid {
  std::vector<Reals> nodes, weights;
  Shape shape;
  Lines lines;
};

std::optional<Grid> converged_grid(const Window& window, const TorusMinimum& dip,
                                   const Spectrum& poles) {
  static const GaussRule rule(kOrder);
  const Shape outer(window.axes.begin() + 1, window.axes.end());
  std::vector<Reals> edges;
  for (const Index axis : outer) {
    // The lines at -lambda are the conjugates of those at lambda, so half of one axis is enough.
    edges.push_back(first_edges(window.request.max_lag[axis], dip.frequency[axis],
                                std::sqrt(dip.modulus), axis != outer.back()));
  }
  while (true) {
    Grid grid;
    std::vector<Reals> frequencies(window.ndim());
    double count = 1;
    for (std::size_t i = 0; i < outer.size(); ++i) {
      grid.nodes.push_back(frequencies[outer[i]] = rule.nodes(edges[i]));
      grid.weights.push_back(rule.weights(edges[i]));
      grid.shape.push_back(Index(grid.nodes[i].size()));
      count *= double(grid.shape[i]);
    }
    if (count > kMostLines) return std::nullopt;
    grid.lines = {grid_points(frequencies, outer), window.axes[0], {}, 0};
    const auto guide =
        poles.line_coefficients(grid.lines, {Kind::covariance, Shape(window.ndim())});
    if (!guide) return std::nullopt;
    Tensor<double> variances = real_part(guide->values);
    variances.reshape(grid.shape);
    Reals mass = outer_product(grid.weights);
    as_array(mass) *= as_array(variances) / (as_array(mass) * as_array(variances)).sum();
    std::vector<Reals> finer;
    finer.reserve(variances.ndim());
    for (Index i = 0; i < variances.ndim(); ++i) {
      finer.push_back(halved(edges[i], rough_panels(rule, variances, mass, i)));
    }
    if (finer == edges) return grid;
    edges = std::move(finer);
  }
}

// weight exp(i h lambda), as (centred lags, nodes).
Tensor<Complex> waves(Index max_lag, const Reals& nodes, const Reals& weights) {
  Tensor<Complex> out({2 * max_lag + 1, Index(nodes.size())});
  for (Index h = 0; h <= max_lag; ++h) {
    for (Index node = 0; node < out.shape(1); ++node) {
      out(max_lag + h, node) = std::polar(weights[node], double(h) * nodes[node]);
      out(max_lag - h, node) = std::conj(out(max_lag + h, node));
    }
  }
  return out;
}

}  // namespace

std::optional<Coefficients<double>> peaked_coefficients(const Spectrum& spectrum,
                                                        const Request& request,
                                                        const Polynomial& denominator,
                                                        const Spectrum& poles) {
  Window window = Window::over_lags(request);
  Index longest = 0;
  for (std::size_t i = 1; i < window.axes.size(); ++i)
    longest = std::max(longest, window.max_lag(i));
  if (longest == 0 || longest > kLongestLag) return std::nullopt;
  // A peak's width is about the root of that modulus, and a mesh does well on one that is wider
  // than a period of the longest lag.
  const auto dip = denominator.dip(std::min(kPeaked, std::pow(2 * kPi / double(longest), 2)));
  if (!dip) return std::nullopt;
  put_steepest_first(window, denominator, dip->frequency);
  const auto grid = converged_grid(window, *dip, poles);
  if (!grid) return std::nullopt;
  auto by_line = spectrum.line_coefficients(grid->lines, request);
  if (!by_line) return std::nullopt;

  std::vector<Tensor<Complex>> matrices;
  matrices.reserve(grid->nodes.size());
  for (std::size_t i = 0; i < grid->nodes.size(); ++i) {
    matrices.push_back(waves(window.max_lag(i + 1), grid->nodes[i], grid->weights[i]));
  }
  Tensor<Complex> by_lag = transposed(by_line->values, {1, 0});
  Shape shape = grid->shape;
  shape.insert(shape.begin(), by_lag.shape(0));
  by_lag.reshape(shape);
  Tensor<double> table = real_part(along_axes(std::move(by_lag), matrices, false));
  shape = table.shape();
  Shape with_torus = shape;
  with_torus.insert(with_torus.begin(), 1);
  table.reshape(with_torus);
  auto gradient = [shape, matrices = std::move(matrices),
                   inner = std::move(by_line->gradient)](const Tensor<double>& weights) {
    Tensor<Complex> by_node = as_complex(weights);
    by_node.reshape(shape);
    by_node = along_axes(std::move(by_node), matrices, true);
    by_node.reshape({shape[0], by_node.slice_size()});
    return inner(transposed(by_node, {1, 0}));
  };
  return centred({std::move(table), std::move(gradient)}, window);
}

}  // namespace fieldfit
