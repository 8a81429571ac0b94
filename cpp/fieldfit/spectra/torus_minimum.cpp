#include "fieldfit/spectra/torus_minimum.hpp"

#include <algorithm>
#include <limits>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

struct Cell {
  Frequency centre, radius;
  double modulus, lower_bound;
  Index axis;  // The axis along which p can vary most, and so the one to split.
};

// By Taylor's theorem about the centre, for any direction u in the complex plane,
//   |p(centre + d)| >= |u . p| - sum_i |u . dp/di| r_i - sum_k |c_k| (|lag_k| . r)^2 / 2.
// The directions tried are p's own and, for the floor of a narrow valley, those across each slope.
Cell bound(const Polynomial& p, const Frequency& centre, const Frequency& radius) {
  Complex value = 0;
  std::array<Complex, 4> slope{};
  Frequency variation{};
  double curvature = 0;
  for (Index k = 0; k < p.terms(); ++k) {
    const Complex term = p.coefficients[k] * p.power(k, centre.data());
    double angle = 0;
    for (Index i = 0; i < p.ndim; ++i) {
      const double lag = double(p.lag(k, i));
      slope[i] += lag * Complex(term.imag(), -term.real());
      angle += std::abs(lag) * radius[i];
      variation[i] += std::abs(p.coefficients[k] * lag) * radius[i];
    }
    value += term;
    curvature += std::abs(p.coefficients[k]) * angle * angle / 2;
  }
  const double modulus = std::abs(value);
  const auto along = [&](Complex direction) {
    const double length = std::sqrt(times(direction, std::conj(direction)).real());
    const auto part = [&](Complex z) { return std::abs(times(std::conj(direction), z).real()); };
    double least = part(value);
    for (Index i = 0; i < p.ndim; ++i) least -= part(slope[i]) * radius[i];
    return length > 0 ? least / length : 0.0;
  };
  double linear = along(value);
  for (Index i = 0; i < p.ndim; ++i) {
    linear = std::max(linear, along({-slope[i].imag(), slope[i].real()}));
  }
  const double lower_bound = linear - curvature;
  const Index axis = std::max_element(variation.begin(), variation.end()) - variation.begin();
  return {centre, radius, modulus, lower_bound, axis};
}

}  // namespace

TorusMinimum torus_minimum(const Polynomial& p, double slack, double zero, Index budget) {
  TorusMinimum best{std::numeric_limits<double>::infinity(), {}, false};
  const auto note = [&](const Cell& cell) {
    if (cell.modulus < best.modulus) best = {cell.modulus, cell.centre, false};
  };

  // Zeros most often touch the torus at its real points, which no cell has as its centre.
  for (Index corner = 0; corner < Index{1} << p.ndim; ++corner) {
    Frequency point{};
    for (Index i = 0; i < p.ndim; ++i) point[i] = (corner >> i & 1) != 0 ? kPi : 0;
    note(bound(p, point, {}));
  }

  // Real coefficients make |p| even, so half the torus is enough. Depth first, lower half first.
  // That would creep down a valley in the finest cells, so a coarser pass finds its floor first.
  Index visited = 0;
  for (const double pass : {std::max(slack, 0.03), slack}) {
    std::vector<Cell> stack{bound(p, {kPi / 2, 0, 0, 0}, {kPi / 2, kPi, kPi, kPi})};
    for (; !stack.empty(); ++visited) {
      const Cell cell = stack.back();
      stack.pop_back();
      note(cell);
      if (best.modulus <= zero || visited >= budget) return best;
      if (cell.lower_bound > std::max((1 - pass) * best.modulus, zero / 2)) continue;
      Frequency radius = cell.radius, left = cell.centre, right = cell.centre;
      radius[cell.axis] /= 2;
      left[cell.axis] -= radius[cell.axis];
      right[cell.axis] += radius[cell.axis];
      const Cell a = bound(p, left, radius), b = bound(p, right, radius);
      stack.push_back(a.modulus < b.modulus ? b : a);
      stack.push_back(a.modulus < b.modulus ? a : b);
      if (visited % 4096 == 0) poll_interrupt();
    }
    if (pass == slack) break;
  }
  best.proven = true;
  return best;
}

}  // namespace fieldfit
