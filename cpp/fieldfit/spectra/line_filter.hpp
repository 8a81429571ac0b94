// A polynomial in one complex variable, and the autocovariances of the series that it filters.
#pragma once

#include <algorithm>
#include <cmath>

#include "fieldfit/support/errors.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/types.hpp"

namespace fieldfit {

inline LimitError root_on_circle() {
  return LimitError(
      "The model is too near a unit root or a zero of its spectrum to be computed. Move the "
      "parameters further from that edge.");
}

// The autoregression with spectrum 1 / |m(z)|^2. One object serves many lines in turn, so that its
// memory is taken once.
template <typename Real>
class LineFilter {
 public:
  using Number = std::complex<Real>;
  using Series = std::vector<Number>;  // Coefficients, from the lowest power.

  static Number times(Number a, Number b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }
  static Real square(Number z) { return z.real() * z.real() + z.imag() * z.imag(); }

  // Takes for m the polynomial with the modulus of p on the unit circle and all its roots outside.
  // Returns false if a root cannot be told from the circle.
  bool factor(const Series& p) {
    m_ = p;
    Real size = 0;
    for (const Number c : m_) size += square(c);
    if (!std::isfinite(size)) return false;
    const auto is_negligible = [&](Number c) { return square(c) <= Real(1e-34) * size; };
    while (m_.size() > 1 && is_negligible(m_.back())) m_.pop_back();
    while (m_.size() > 1 && is_negligible(m_.front())) m_.erase(m_.begin());
    if (square(m_.back()) > square(m_.front())) {  // Reflects every root at once.
      std::reverse(m_.begin(), m_.end());
      for (Number& c : m_) c = std::conj(c);
    }
    for (std::size_t reflected = 0; !step_down(); ++reflected) {
      if (reflected + 1 >= m_.size()) return false;
      reflect(smallest_root());
    }
    gain_ = size * variance_;
    return true;
  }

  // Takes for m the square of another filter's.
  bool square_of(const LineFilter& other) {
    const Series& p = other.m_;
    m_.assign(2 * p.size() - 1, 0);
    for (std::size_t i = 0; i < p.size(); ++i) {
      for (std::size_t j = 0; j < p.size(); ++j) m_[i + j] += times(p[i], p[j]);
    }
    return step_down();
  }

  const Series& polynomial() const { return m_; }

  // <|m|^2> <1 / |m|^2>: about one over the distance of the nearest root from the circle.
  Real gain() const { return gain_; }

  // Computes r(h), the coefficient of z^h in 1 / |m|^2, for h from 0 to below `count` or until it
  // has fallen to `negligible` times r(0). Returns how many those are. `at` then gives r(h) at any
  // lag from -`margin` to `margin` past them.
  Index autocovariances(Index count, Index margin, Real negligible) {
    const Index order = Index(m_.size()) - 1;
    const Real vanished = negligible * variance_ * negligible * variance_;
    origin_ = margin;
    r_.resize(margin);
    r_.emplace_back(variance_);
    Index h = 1;
    Number latest = variance_;  // Each step waits for this one, so it is not read back from memory.
    for (Index quiet = 0; h < count && quiet < order; ++h) {
      const Index used = std::min(h, order);
      const Number* filter = &filters_[start_of(used)];
      Number earlier = 0;
      for (Index j = used; j > 1; --j) earlier -= times(filter[j], r_[margin + h - j]);
      latest = earlier - times(filter[1], latest);
      r_.emplace_back(latest.real(), latest.imag());
      quiet = square(latest) < vanished ? quiet + 1 : 0;
      if (h % 4096 == 0) poll_interrupt();
    }
    r_.resize(r_.size() + margin + 1);
    for (Index j = 1; j <= margin; ++j) r_[margin - j] = std::conj(r_[margin + j]);
    return h;
  }
  Number at(Index lag) const { return r_[origin_ + lag]; }

 private:
  // Where the filter of an order begins, among those of all orders laid end to end.
  static std::size_t start_of(std::size_t order) { return order * (order + 1) / 2; }

  // The Levinson recursion backwards: the error filters of every lower order, and the variance of
  // the series. Returns false if a partial correlation reaches 1, which means a root in the circle.
  bool step_down() {
    if (square(m_[0]) == 0) return false;
    variance_ = 1 / square(m_[0]);
    filters_.resize(start_of(m_.size()));
    const Number reciprocal = std::conj(m_[0]) * variance_;
    Number* f = &filters_[start_of(m_.size() - 1)];
    for (std::size_t j = 0; j < m_.size(); ++j) f[j] = times(m_[j], reciprocal);
    for (std::size_t order = m_.size() - 1; order > 0; --order) {
      const Real rest = 1 - square(f[order]);
      if (!(rest > 0)) return false;
      Number* lower = f - order;
      for (std::size_t j = 0; j < order; ++j) {
        lower[j] = (f[j] - times(f[order], std::conj(f[order - j]))) / rest;
      }
      variance_ /= rest;
      f = lower;
    }
    return true;
  }

  // Divides m by z - root, which is stable from the top, and multiplies it by 1 - conj(root) z.
  void reflect(Number root) {
    for (std::size_t k = m_.size() - 1; k-- > 1;) m_[k] += times(root, m_[k + 1]);
    m_[0] = 0;  // The quotient is now m[1], m[2], ...
    for (std::size_t k = 0; k < m_.size(); ++k) {
      m_[k] = (k + 1 < m_.size() ? m_[k + 1] : Number(0)) - times(std::conj(root), m_[k]);
    }
  }

  // The root nearest 0: by formula for a quadratic, and otherwise by the simultaneous iteration of
  // Weierstrass, which goes on for one step after it has all but settled.
  Number smallest_root() {
    const std::size_t degree = m_.size() - 1;
    if (degree == 2) {
      const Number radical = std::sqrt(times(m_[1], m_[1]) - Real(4) * times(m_[0], m_[2]));
      const Number plus = m_[1] + radical, minus = m_[1] - radical;
      return Real(-2) * m_[0] / (square(plus) > square(minus) ? plus : minus);
    }
    constexpr int kMostSteps = 300;
    Series roots;
    for (std::size_t i = 0; i < degree; ++i) roots.push_back(std::polar<Real>(1.1, 0.4 + 2.4 * i));
    for (int step = 0, settled = 0; step < kMostSteps && settled < 2; ++step) {
      bool is_small = true;
      for (Number& root : roots) {
        Number value = 0, others = m_.back();
        for (std::size_t k = m_.size(); k-- > 0;) value = times(value, root) + m_[k];
        for (const Number& other : roots) {
          if (&other != &root) others = times(others, root - other);
        }
        const Number change = value / others;
        root -= change;
        is_small = is_small && square(change) < Real(1e-22) * square(root);
      }
      settled = is_small ? settled + 1 : 0;
      poll_interrupt();
    }
    return *std::min_element(roots.begin(), roots.end(),
                             [](Number a, Number b) { return square(a) < square(b); });
  }

  Series m_, filters_, r_;
  Real variance_ = 0, gain_ = 0;
  Index origin_ = 0;  // Of lag 0 in r_.
};

}  // namespace fieldfit
