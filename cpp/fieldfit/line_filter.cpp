#include "fieldfit/line_filter.hpp"

#include <algorithm>
#include <cmath>

#include "fieldfit/parallel.hpp"

namespace fieldfit {
namespace {

constexpr long double kVanished = 1e-24L;
constexpr int kRootSteps = 300;
constexpr std::size_t kLowDegree = 16;  // Up to this, the roots come too soon to need a poll.

long double square(Wide z) { return times(z, std::conj(z)).real(); }

// The Levinson recursion backwards: the error filters of every lower order, and the variance of the
// series. Returns false if a partial correlation reaches 1, which means a root inside the circle.
bool step_down(const Series& m, std::vector<Series>& filters, long double& variance) {
  if (square(m[0]) == 0) return false;
  filters.assign(m.size(), {});
  for (Wide c : m) filters.back().push_back(c / m[0]);
  variance = 1 / square(m[0]);
  for (std::size_t order = m.size() - 1; order > 0; --order) {
    const Series& f = filters[order];
    const long double rest = 1 - square(f[order]);
    if (!(rest > 0)) return false;
    for (std::size_t j = 0; j < order; ++j) {
      filters[order - 1].push_back((f[j] - times(f[order], std::conj(f[order - j]))) / rest);
    }
    variance /= rest;
  }
  return true;
}

bool is_minimum_phase(const Series& m) {
  std::vector<Series> filters;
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
  std::vector<Series> filters;
  long double variance = 0;
  if (!step_down(m, filters, variance)) throw RootOnCircle();
  const Index order = Index(m.size()) - 1;
  Series r{variance};
  for (Index h = 1, quiet = 0; h < count && quiet < order; ++h) {
    const Series& f = filters[std::min(h, order)];
    Wide next = 0;
    for (std::size_t j = 1; j < f.size(); ++j) next -= times(f[j], r[h - j]);
    r.push_back(next);
    quiet = square(next / variance) < kVanished * kVanished ? quiet + 1 : 0;
    if (h % 4096 == 0) poll_interrupt();
  }
  return r;
}

}  // namespace fieldfit
