#include "fieldfit/spectra/polynomial.hpp"

#include <cmath>
#include <set>

#include "fieldfit/spectra/torus_minimum.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr double kZero = 1e-12;  // A modulus this small, beside the coefficients, counts as a zero.
constexpr Index kMostArcs = 1 << 22, kMostCells = 1 << 22;

double zero_level(const Polynomial& p) {
  double size = 0;
  for (const double coefficient : p.coefficients) size += std::abs(coefficient);
  return kZero * size;
}

// How often p winds round 0 as z runs round the circle of one axis, where p has no zero. Each step
// is short enough that, by Taylor's theorem, p moves by less than half of its distance from 0. The
// other half of the circle is the mirror image.
Index winding(const Polynomial& p, Index axis) {
  double bend = 0;  // A bound on half of the second derivative.
  for (Index k = 0; k < p.terms(); ++k) {
    bend += std::abs(p.coefficients[k]) * std::pow(double(p.lag(k, axis)), 2) / 2;
  }
  Frequency at{};
  Complex before;
  double turned = 0;
  for (Index arcs = 0; bend > 0; ++arcs) {
    Complex value = 0, slope = 0;
    for (Index k = 0; k < p.terms(); ++k) {
      const Complex term = p.coefficients[k] * p.power(k, at.data());
      value += term;
      slope += double(p.lag(k, axis)) * term;
    }
    if (arcs > 0) turned += std::arg(value / before);
    if (!(at[axis] < kPi)) break;
    const double room = std::abs(value), speed = std::abs(slope);
    const double step = room / (speed + std::sqrt(speed * speed + 2 * bend * room));
    // Only beside a root of high multiplicity is the bound far too wide.
    at[axis] = std::min(kPi, at[axis] + (arcs < kMostArcs ? step : kPi / kMostArcs));
    before = value;
    if (arcs % 4096 == 0) poll_interrupt();
  }
  return std::lround(turned / kPi);
}

}  // namespace

std::pair<Index, Index> Polynomial::powers(Index axis) const {
  Index lowest = 0, highest = 0;
  for (Index k = 0; k < terms(); ++k) {
    lowest = std::min(lowest, lag(k, axis));
    highest = std::max(highest, lag(k, axis));
  }
  return {lowest, highest};
}

double Polynomial::lower_bound() const {
  double bound = std::abs(coefficients[0]);
  for (Index k = 1; k < terms(); ++k) bound -= std::abs(coefficients[k]);
  return bound;
}

bool Polynomial::has_zero() const {
  const double zero = zero_level(*this);
  if (lower_bound() > zero) return false;
  const bool is_in_range = std::isnormal(zero * zero);  // The search takes squares.
  return !is_in_range || !torus_minimum(*this, 1, zero, kMostCells).proven;
}

// Without zeros, p winds alike on all parallel circles, so one circle for each axis decides.
bool Polynomial::is_centred() const {
  if (lower_bound() > zero_level(*this)) return true;
  if (has_zero()) return false;
  for (Index axis = 0; axis < ndim; ++axis) {
    if (winding(*this, axis) != 0) return false;
  }
  return true;
}

Modulus Polynomial::minimum() const {
  for (Modulus& corner : corners()) {
    // There every term opposes the first.
    if (corner.value > 0 && corner.value < lower_bound() + 1e-15) return std::move(corner);
  }
  TorusMinimum least = torus_minimum(*this, 1e-5, zero_level(*this), 1 << 14);
  // That may have spent its cells on one stretch of a long, narrow valley, and missed a far deeper.
  if (!least.proven && lower_bound() < least.modulus / 2) {
    const TorusMinimum rough = torus_minimum(*this, 0.5, zero_level(*this), kMostCells);
    if (rough.modulus < least.modulus) least = rough;
  }
  Complex value = 0;
  for (Index k = 0; k < terms(); ++k) value += coefficients[k] * power(k, least.frequency.data());
  const Complex phase = std::polar(1.0, -std::arg(value));
  Reals slopes(terms());
  for (Index k = 0; k < terms(); ++k) slopes[k] = (power(k, least.frequency.data()) * phase).real();
  return {least.modulus, std::move(slopes)};
}

std::vector<Modulus> Polynomial::corners() const {
  std::set<Reals> patterns;  // Of the terms' signs.
  for (Index corner = 0; corner < Index{1} << ndim; ++corner) {
    Reals signs(terms(), 1.0);
    for (Index k = 0; k < terms(); ++k) {
      for (Index axis = 0; axis < ndim; ++axis) {
        if ((corner >> axis & 1) != 0 && lag(k, axis) % 2 != 0) signs[k] = -signs[k];
      }
    }
    patterns.insert(std::move(signs));
  }
  std::vector<Modulus> out;
  for (Reals signs : patterns) {
    const double value = std::inner_product(signs.begin(), signs.end(), coefficients.begin(), 0.0);
    for (double& sign : signs) sign = value < 0 ? -sign : sign;
    out.push_back({std::abs(value), std::move(signs)});
  }
  return out;
}

std::optional<TorusMinimum> Polynomial::dip(double level) const {
  if (lower_bound() >= level) return std::nullopt;
  const TorusMinimum least = torus_minimum(*this, 0.1, zero_level(*this), 1 << 12);
  if (least.modulus > 0 && least.modulus < level) return least;
  return std::nullopt;
}

}  // namespace fieldfit
