#include "fieldfit/spectra/line_polynomial.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;

constexpr Index kNodesPerBlock = 1024;
constexpr Index kNodesPerTask = 1 << 15;

// One task's share of the nodes: [start, start + length) on each of lines [first, last).
struct Block {
  Index task, first, last, start, length;
};

class Blocks {
 public:
  explicit Blocks(const NodeLines& lines)
      : lines_(lines),
        per_line_((lines.size + kNodesPerBlock - 1) / kNodesPerBlock),
        step_(kNodesPerTask / std::min(lines.size, kNodesPerBlock)) {}

  Index count() const { return per_line_ * ((lines_.count + step_ - 1) / step_); }

  void run(Index terms, const std::function<void(const Block&)>& body) const {
    parallel_for(count(), 8.0 * terms * lines_.count * lines_.size, [&](Index task) {
      const Index first = task / per_line_ * step_, start = task % per_line_ * kNodesPerBlock;
      body({task, first, std::min(lines_.count, first + step_), start,
            std::min(kNodesPerBlock, lines_.size - start)});
    });
  }

 private:
  NodeLines lines_;
  Index per_line_, step_;
};

// Along a line, p is a polynomial in one variable. This tabulates that variable's powers over a
// block once, so that a node costs one complex multiply-add for each distinct power.
class LinePolynomial {
 public:
  ArrayXd real, imag;  // Set by evaluate.

  LinePolynomial(const Polynomial& p, const NodeLines& lines, const Block& block)
      : real(block.length), imag(block.length), p_(p), lines_(lines) {
    for (Index k = 0; k < p.terms; ++k) {
      const auto found = std::find(powers_.begin(), powers_.end(), p.lag(k, lines.axis));
      slots_.push_back(found - powers_.begin());
      if (found == powers_.end()) powers_.push_back(p.lag(k, lines.axis));
    }
    cos_.resize(block.length, powers());
    sin_.resize(block.length, powers());
    for (Index j = 0; j < powers(); ++j) {
      for (Index m = 0; m < block.length; ++m) {
        // Reduced exactly, to the nearest turn: the angle is then accurate near a peak at 0.
        Index turn = powers_[j] % lines.period * (block.start + m) % lines.period;
        if (2 * std::abs(turn) > lines.period) turn -= turn > 0 ? lines.period : -lines.period;
        const Complex z = std::polar(1.0, -2 * kPi * double(turn) / double(lines.period));
        cos_(m, j) = z.real();
        sin_(m, j) = z.imag();
      }
    }
  }

  Index powers() const { return Index(powers_.size()); }
  Index slot(Index term) const { return slots_[term]; }
  auto cos(Index slot) const { return cos_.col(slot); }
  auto sin(Index slot) const { return sin_.col(slot); }

  // The value of one term at the first node of a line.
  Complex term(Index k, Index line) const {
    return p_.coefficients[k] * p_.power(k, lines_.points + line * p_.ndim);
  }

  void evaluate(Index line) {
    sums_.assign(powers(), 0.0);
    for (Index k = 0; k < p_.terms; ++k) sums_[slots_[k]] += term(k, line);
    real.setZero();
    imag.setZero();
    for (Index j = 0; j < powers(); ++j) {
      real += sums_[j].real() * cos(j) - sums_[j].imag() * sin(j);
      imag += sums_[j].real() * sin(j) + sums_[j].imag() * cos(j);
    }
  }

  // Replaces the values by factor / value.
  template <typename Factor>
  void invert(const Factor& factor) {
    ratio_ = factor / (real.square() + imag.square());
    real *= ratio_;
    imag *= -ratio_;
  }

 private:
  Polynomial p_;
  NodeLines lines_;
  Shape powers_, slots_;
  ArrayXXd cos_, sin_;
  ArrayXd ratio_;
  std::vector<Complex> sums_;
};

template <typename T>
auto nodes(T* values, const NodeLines& lines, Index line, const Block& block) {
  using Column = Eigen::Array<std::remove_const_t<T>, Eigen::Dynamic, 1>;
  using View = Eigen::Map<std::conditional_t<std::is_const_v<T>, const Column, Column>>;
  return View(values + line * lines.size + block.start, block.length);
}

// Calls use(values, line, block) with p evaluated on each piece of each line.
template <typename Use>
void for_each_line(const Polynomial& p, const NodeLines& lines, Use use) {
  Blocks(lines).run(p.terms, [&](const Block& block) {
    LinePolynomial values(p, lines, block);
    for (Index line = block.first; line < block.last; ++line) {
      values.evaluate(line);
      use(values, line, block);
    }
  });
}

}  // namespace

void polynomial_values(const Polynomial& p, const NodeLines& lines, Complex* out) {
  for_each_line(p, lines, [&](const LinePolynomial& values, Index line, const Block& block) {
    nodes(out, lines, line, block).real() = values.real;
    nodes(out, lines, line, block).imag() = values.imag;
  });
}

void cosine_sum(const Polynomial& p, const NodeLines& lines, double* out) {
  for_each_line(p, lines, [&](const LinePolynomial& values, Index line, const Block& block) {
    nodes(out, lines, line, block) = values.real;
  });
}

void rational_spectrum(const Polynomial& a, const Polynomial& b, double scale,
                       const NodeLines& lines, double* out) {
  Blocks(lines).run(a.terms + b.terms, [&](const Block& block) {
    LinePolynomial top(a, lines, block), bottom(b, lines, block);
    for (Index line = block.first; line < block.last; ++line) {
      top.evaluate(line);
      bottom.evaluate(line);
      nodes(out, lines, line, block) = scale * (top.real.square() + top.imag.square()) /
                                       (bottom.real.square() + bottom.imag.square());
    }
  });
}

void harmonics(const Polynomial& terms, const Polynomial& p, const NodeLines& lines, double* out) {
  Blocks(lines).run(terms.terms + p.terms, [&](const Block& block) {
    LinePolynomial top(terms, lines, block), over(p, lines, block);
    for (Index line = block.first; line < block.last; ++line) {
      over.evaluate(line);
      over.invert(1.0);
      for (Index k = 0; k < terms.terms; ++k) {
        const Complex c = top.term(k, line);
        const auto cos = top.cos(top.slot(k)), sin = top.sin(top.slot(k));
        nodes(out, lines, k * lines.count + line, block) =
            (c.real() * cos - c.imag() * sin) * over.real -
            (c.real() * sin + c.imag() * cos) * over.imag;
      }
    }
  });
}

void harmonic_sums(const Polynomial& terms, const Polynomial& p, const NodeLines& lines,
                   const double* weights, double* out) {
  const Blocks blocks(lines);
  ArrayXXd partial = ArrayXXd::Zero(terms.terms, blocks.count());
  blocks.run(terms.terms + p.terms, [&](const Block& block) {
    LinePolynomial top(terms, lines, block), over(p, lines, block);
    std::vector<Complex> sums(top.powers());
    ArrayXd total = ArrayXd::Zero(terms.terms);
    for (Index line = block.first; line < block.last; ++line) {
      over.evaluate(line);
      over.invert(nodes(weights, lines, line, block));
      for (Index j = 0; j < top.powers(); ++j) {
        sums[j] = {(top.cos(j) * over.real - top.sin(j) * over.imag).sum(),
                   (top.sin(j) * over.real + top.cos(j) * over.imag).sum()};
      }
      for (Index k = 0; k < terms.terms; ++k) {
        total[k] += times(top.term(k, line), sums[top.slot(k)]).real();
      }
    }
    partial.col(block.task) = total;
  });
  Eigen::Map<ArrayXd>(out, terms.terms) = partial.rowwise().sum();
}

}  // namespace fieldfit
