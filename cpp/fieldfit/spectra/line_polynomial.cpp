#include "fieldfit/spectra/line_polynomial.hpp"

#include <map>

#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kNodesPerBlock = 1024;  // Their tables stay in the cache.
constexpr Index kNodesPerTask = 1 << 15;

// exp(i power lambda) at one node.
Complex wave(const Lines& lines, Index power, Index node) {
  if (power == 0) return 1;
  if (lines.period == 0) return std::polar(1.0, double(power) * lines.along[node]);
  // Reduced exactly, to the nearest turn: the angle is then accurate at every peak of a long lag.
  Index turn = power * node % lines.period;
  if (2 * turn > lines.period) turn -= lines.period;
  return std::polar(1.0, 2 * kPi * double(turn) / double(lines.period));
}

}  // namespace

Reals for_each_block(const Lines& lines, double work, Index count,
                     const std::function<void(const NodeBlock&, double* sums)>& task) {
  const Index per_line = (lines.size() + kNodesPerBlock - 1) / kNodesPerBlock;
  const Index step = kNodesPerTask / std::clamp<Index>(lines.size(), 1, kNodesPerBlock);
  Tensor<double> sums({per_line * ((lines.count() + step - 1) / step), count});
  parallel_for(sums.shape(0), work * double(product(lines.shape())), [&](Index i) {
    const Index first = i / per_line * step, start = i % per_line * kNodesPerBlock;
    task({first, std::min(lines.count(), first + step), start,
          std::min(kNodesPerBlock, lines.size() - start)},
         sums.slice(i));
  });
  Reals total(count);
  for (Index i = 0; i < sums.shape(0); ++i) as_array(total) += as_array(sums.slice(i), count);
  return total;
}

LinePhases::LinePhases(const Polynomial& p, Index axis) : p_(p), phases_(p.terms(), 1.0) {
  using Lag = std::array<Index, 4>;
  std::map<Lag, Index> first{{Lag{}, -1}};
  for (Index k = 0; k < p.terms(); ++k) {
    Lag lag{}, mirror{};
    for (Index i = 0; i < p.ndim; ++i) mirror[i] = -(lag[i] = i == axis ? 0 : p.lag(k, i));
    opposite_.push_back(first.count(mirror) > 0);
    sources_.push_back(first.emplace(opposite_[k] ? mirror : lag, k).first->second);
  }
}

void LinePhases::move_to(const double* point) {
  for (Index k = 0; k < p_.terms(); ++k) {
    if (sources_[k] < 0) continue;
    const Complex phase = sources_[k] == k ? p_.power(k, point) : phases_[sources_[k]];
    phases_[k] = opposite_[k] ? std::conj(phase) : phase;
  }
}

LinePolynomial::LinePolynomial(const Polynomial& p, const Lines& lines, const NodeBlock& block)
    : real(block.length), imag(block.length), p_(p), lines_(lines), phases_(p, lines.axis) {
  Shape powers;
  for (Index k = 0; k < p.terms(); ++k) {
    const Index power = std::abs(p.lag(k, lines.axis));
    slots_.push_back(std::find(powers.begin(), powers.end(), power) - powers.begin());
    if (slots_.back() == Index(powers.size())) powers.push_back(power);
  }
  cos_ = sin_ = Tensor<double>({Index(powers.size()), block.length});
  for (Index j = 0; j < cos_.shape(0); ++j) {
    for (Index m = 0; m < block.length; ++m) {
      // The second half of a whole period mirrors the first.
      const Index mirror = block.start == 0 && lines.period > 0 ? lines.period - m : m;
      const Complex z = mirror < m ? Complex(cos_(j, mirror), -sin_(j, mirror))
                                   : wave(lines, powers[j], block.start + m);
      cos_(j, m) = z.real();
      sin_(j, m) = z.imag();
    }
  }
}

void LinePolynomial::evaluate(Index line, bool with_imag) {
  phases_.move_to(&lines_.points(line, 0));
  on_cos_.assign(cos_.shape(0), 0.0);
  on_sin_.assign(cos_.shape(0), 0.0);
  for (Index k = 0; k < p_.terms(); ++k) {
    const Complex term = p_.coefficients[k] * phases_[k];
    on_cos_[slots_[k]] += term;
    on_sin_[slots_[k]] += sign(k) * Complex(term.imag(), -term.real());
  }
  as_array(real).setZero();
  if (with_imag) as_array(imag).setZero();
  for (Index j = 0; j < cos_.shape(0); ++j) {
    const auto cos = as_array(&cos_(j, 0), cos_.shape(1)),
               sin = as_array(&sin_(j, 0), cos_.shape(1));
    as_array(real) += on_cos_[j].real() * cos + on_sin_[j].real() * sin;
    if (with_imag) as_array(imag) += on_cos_[j].imag() * cos + on_sin_[j].imag() * sin;
  }
}

void LinePolynomial::add_term(Index k, const double* a, const double* b, double* out) const {
  const Index size = cos_.shape(1);
  const auto cos = as_array(&cos_(slots_[k], 0), size), sin = as_array(&sin_(slots_[k], 0), size);
  const double re = phases_[k].real(), im = phases_[k].imag();
  as_array(out, size) += as_array(a, size) * (re * cos + sign(k) * im * sin);
  if (b != nullptr) as_array(out, size) += as_array(b, size) * (im * cos - sign(k) * re * sin);
}

// With w = a - i b, the sum is Re(phase (sum of w cos - i sign sum of w sin)).
void LinePolynomial::add_term_sums(const double* a, const double* b, double* out) {
  const Index size = cos_.shape(1);
  const auto sum = [&](const double* table) {
    return Complex((as_array(a, size) * as_array(table, size)).sum(),
                   b != nullptr ? -(as_array(b, size) * as_array(table, size)).sum() : 0);
  };
  for (Index j = 0; j < cos_.shape(0); ++j) {
    on_cos_[j] = sum(&cos_(j, 0));
    on_sin_[j] = sum(&sin_(j, 0));
  }
  for (Index k = 0; k < p_.terms(); ++k) {
    out[k] += times(phases_[k], on_cos_[slots_[k]]).real() +
              sign(k) * times(phases_[k], on_sin_[slots_[k]]).imag();
  }
}

Reals for_each_real_line(const Polynomial& p, const Lines& lines, Index count,
                         const std::function<void(LinePolynomial&, Index, double*)>& visit) {
  return for_each_block(lines, double(10 + p.terms()), count,
                        [&](const NodeBlock& block, double* sums) {
                          LinePolynomial values(p, lines, block);
                          for (Index line = block.first; line < block.last; ++line) {
                            values.evaluate(line, false);
                            visit(values, line * lines.size() + block.start, sums);
                          }
                        });
}

}  // namespace fieldfit
