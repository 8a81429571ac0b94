#include "fieldfit/spectra/information.hpp"

#include <array>
#include <cmath>

#include "fieldfit/spectra/panels.hpp"
#include "fieldfit/spectra/quadrature.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kValuesPerStep =
    1 << 17;                      // Slopes that are held at once, and nodes of a shifted mesh.
constexpr Index kLeastSide = 64;  // A short axis may still have a mesh this long.

// A mesh moved off every zero of the spectrum by irrational parts of a step. The information about
// the parameters that make the zero is infinite, but they are fixed.
Nodes shifted_mesh(const Shape& lattice) {
  constexpr std::array<double, 4> kPrimes{2, 3, 5, 7};
  const auto ndim = Index(lattice.size());
  Shape order(ndim);
  std::iota(order.begin(), order.end(), 0);
  Shape shortest_first = order;
  std::sort(shortest_first.begin(), shortest_first.end(),
            [&](Index a, Index b) { return lattice[a] < lattice[b]; });
  std::vector<Reals> frequencies(ndim);
  double nodes_left = kValuesPerStep, axes_left = double(ndim);
  for (const Index axis : shortest_first) {
    const Index side = std::min<Index>(std::max(2 * lattice[axis], kLeastSide),
                                       std::lround(std::pow(nodes_left, 1 / axes_left--)));
    nodes_left /= double(side);
    const double shift = std::fmod(std::sqrt(kPrimes[axis]), 1);
    for (Index m = 0; m < side; ++m) {
      frequencies[axis].push_back(
          std::remainder(2 * kPi * (double(m) + shift) / double(side), 2 * kPi));
    }
  }
  order.pop_back();
  const Lines lines{grid_points(frequencies, order), ndim - 1, frequencies.back(), 0};
  return {lines, Reals(lines.count(), 1 / double(lines.count())),
          Reals(lines.size(), 1 / double(lines.size()))};
}

Information mean_over(const Spectrum& spectrum, const std::vector<Nodes>& all) {
  const Index count = spectrum.parameter_count();
  Information out{Tensor<double>({count, count}), Reals(count)};
  for (const Nodes& nodes : all) {
    const Index size = nodes.lines.size(),
                step = std::max<Index>(kValuesPerStep / (count * size), 1);
    for (Index first = 0; first < nodes.lines.count(); first += step) {
      Shape rows(std::min(step, nodes.lines.count() - first));
      std::iota(rows.begin(), rows.end(), first);
      Tensor<double> slopes = log_slopes(spectrum, nodes.lines.only(rows));
      Tensor<double> roots({Index(rows.size()), size});  // Of the nodes' weights.
      as_matrix(roots) = as_array(&nodes.line_weights[first], roots.shape(0)).sqrt().matrix() *
                         as_array(nodes.along_weights).sqrt().eval().matrix().transpose();
      for (Index k = 0; k < count; ++k) {
        auto row = as_array(slopes.slice(k), roots.size());
        row *= as_array(roots);
        out.xi[k] += (row * as_array(roots)).sum();
      }
      add_product(as_matrix(out.phi), 1, as_matrix(slopes), Op::plain, as_matrix(slopes),
                  Op::transpose);
      poll_interrupt();
    }
  }
  mirror_lower(as_matrix(out.phi));
  return out;
}

}  // namespace

Information information(const Spectrum& spectrum, const Shape& lattice, double accuracy) {
  if (spectrum.has_zero()) return mean_over(spectrum, {shifted_mesh(lattice)});
  Request request{Kind::cepstrum, Shape(lattice.size(), 0), accuracy};
  for (const Index side : lattice) request.longest.push_back(std::max(4 * side, kLeastSide));
  const Window window = Window::over_lags(request);
  if (spectrum.has_kink(Kind::cepstrum))
    return mean_over(spectrum, {panel_nodes(spectrum, window)});
  return mean_over(spectrum, mesh_nodes(spectrum, window));
}

Information mesh_information(const Spectrum& spectrum, const Shape& lattice) {
  Nodes nodes{mesh_lines(lattice, true), {}, multiplicities({lattice.back()})};
  nodes.line_weights.assign(nodes.lines.count(), 1 / double(product(lattice)));
  return mean_over(spectrum, {std::move(nodes)});
}

Tensor<double> log_slopes(const Spectrum& spectrum, const Lines& lines) {
  Tensor<double> slopes = spectrum.slopes(lines), inverse = spectrum.values(lines);
  if (inverse.size() > 0 && (as_array(inverse) == 0).all()) {
    throw LimitError("White noise of variance 0 has no likelihood. Use a positive sigma2.");
  }
  as_array(inverse) = as_array(inverse).inverse();
  for (Index k = 0; k < slopes.shape(0); ++k)
    as_array(slopes.slice(k), inverse.size()) *= as_array(inverse);
  return slopes;
}

}  // namespace fieldfit
