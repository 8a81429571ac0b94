#include "fieldfit/spectra/line_filter.hpp"

#include <algorithm>
#include <cmath>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr long double kVanished = 1e-24L;
constexpr int kRootSteps = 300;
constexpr Index kUsualLags = 256;
constexpr std::size_t kLowDegree = 16;  // Up to this, the roots come too soon to need a poll.

long double square(Wide z) { return times(z, std::conj(z)).real(); }

// Where the filter of an order begins, among those of all orders laid end to end.
std::size_t start_of(std::size_t order) { return order * (order + 1) / 2; }

// The Levinson recursion backwards: the error filters of every lower order, and the variance of the
// series. Returns false if a partial correlation reaches 1, which means a root inside the circle.
bool step_down(const Series& m, Series& filters, long double& variance) {
  if (square(m[0]) == 0) return false;
  variance = 1 / square(m[0]);
  filters.resize(start_of(m.size()));
  const Wide reciprocal = std::conj(m[0]) * variance;
  Wide* f = &filters[start_of(m.size() - 1)];
  for (std::size_t j = 0; j < m.size(); ++j) f[j] = times(m[j], reciprocal);
  for (std::size_t order = m.size() - 1; order > 0; --order) {
    const long double rest = 1 - square(f[order]);
    if (!(rest > 0)) return false;
    Wide* lower = f - order;
    for (std::size_t j = 0; j < order; ++j) {
      lower[j] = (f[j] - times(f[order], std::conj(f[order - j]))) / rest;
    }
    variance /= rest;
    f = lower;
  }
  return true;
}

bool is_minimum_phase(const Series& m) {
  Series filters;
  long double variance = 0;
  return step_down(m, filters, variance);
}

// The root nearest 0, from the simultaneous iteration of Weierstrass.
Wide smallest_root(const Series& p) {
  const std::size_t degree = p.size() - 1;
  Series roots;
  for (std::size_t i = 0; i < degree; ++i) roots.push_back(std::polar(1.1L, 0.4L + 2.4L * i));
  for (int step = 0, settled = 0; step < kRootSteps && settled < 2; ++step) {
    bool is_small = true;
    for (Wide& root : roots) {
      Wide value = 0, others = p.back();
      for (std::size_t k = p.size(); k-- > 0;) value = times(value, root) + p[k];
      for (const Wide& other : roots) {
        if (&other != &root) others = times(others, root - other);
      }
      const Wide change = value / others;
      root -= change;
      is_small = is_small && square(change) < 1e-22L * square(root);
    }
    settled = is_small ? settled + 1 : 0;
    if (degree > kLowDegree) poll_interrupt();
  }
  return *std::min_element(roots.begin(), roots.end(),
                           [](Wide a, Wide b) { return square(a) < square(b); });
}

}  // namespace

Series multiply(const Series& p, const Series& q) {
  Series out(p.size() + q.size() - 1);
  for (std::size_t i = 0; i < p.size(); ++i) {
    for (std::size_t j = 0; j < q.size(); ++j) out[i + j] += times(p[i], q[j]);
  }
  return out;
}

Series minimum_phase(Series p) {
  long double size = 0;
  for (Wide c : p) size += square(c);
  if (std::isnan(size)) throw RootOnCircle();  // No root could be told from the circle.
  const auto is_negligible = [&](Wide c) { return square(c) <= 1e-34L * size; };
  while (p.size() > 1 && is_negligible(p.back())) p.pop_back();
  while (p.size() > 1 && is_negligible(p.front())) p.erase(p.begin());
  if (square(p.back()) > square(p.front())) {  // Reflects every root at once.
    std::reverse(p.begin(), p.end());
    for (Wide& c : p) c = std::conj(c);
  }
  for (std::size_t reflected = 0; !is_minimum_phase(p); ++reflected) {
    if (reflected + 1 >= p.size()) throw RootOnCircle();
    const Wide root = smallest_root(p);
    Series quotient(p.begin() + 1, p.end());  // p / (z - root), which is stable from the top.
    for (std::size_t k = quotient.size() - 1; k-- > 0;) quotient[k] += times(root, quotient[k + 1]);
    p = multiply(quotient, {1, -std::conj(root)});
  }
  return p;
}

Series inverse_autocovariance(const Series& m, Index count) {
  Series filters;
  long double variance = 0;
  if (!step_down(m, filters, variance)) throw RootOnCircle();
  const Index order = Index(m.size()) - 1;
  Series r;
  r.reserve(std::clamp<Index>(count, 1, kUsualLags));
  r.emplace_back(variance);
  const long double vanished = square(kVanished * variance);
  for (Index h = 1, quiet = 0; h < count && quiet < order; ++h) {
    const Index used = std::min(h, order);
    const Wide* f = &filters[start_of(used)];
    Wide next = 0;
    for (Index j = 1; j <= used; ++j) next -= times(f[j], r[h - j]);
    r.push_back(next);
    quiet = square(next) < vanished ? quiet + 1 : 0;
    if (h % 4096 == 0) poll_interrupt();
  }
  return r;
}

}  // namespace fieldfit
