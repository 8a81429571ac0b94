#include "fieldfit/spectra/rational_lines.hpp"

#include <algorithm>
#include <cmath>

#include "fieldfit/spectra/line_filter.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kLinesPerTask = 256;
constexpr double kWorkPerLine = 3e4;

// p along one line: sum_j coefficients[j] z^(lowest + j).
class OnLine {
 public:
  Series coefficients;

  OnLine(const Polynomial& p, const NodeLines& lines, Index line) : terms_(p.terms) {
    Index lowest = 0, highest = 0;
    for (Index k = 0; k < p.terms; ++k) {
      lowest = std::min(lowest, p.lag(k, lines.axis));
      highest = std::max(highest, p.lag(k, lines.axis));
    }
    coefficients.resize(highest - lowest + 1);
    for (Index k = 0; k < p.terms; ++k) {
      const Complex phase = p.power(k, lines.points + line * p.ndim);
      terms_[k] = {phase, p.lag(k, lines.axis) - lowest};
      coefficients[terms_[k].place] += static_cast<long double>(p.coefficients[k]) * Wide(phase);
    }
  }

  Index degree() const { return Index(coefficients.size()) - 1; }

  // The coefficients of |p|^2 from lag 0.
  Series squared() const {
    Series out(coefficients.size());
    for (Index h = 0; h <= degree(); ++h) {
      for (Index j = 0; j + h <= degree(); ++j) {
        out[h] += times(coefficients[j + h], std::conj(coefficients[j]));
      }
    }
    return out;
  }

  // Adds sign times the mean of g d|p|^2 / d(coefficient k) to out[k], for a real g given by
  // moments[h] = <g z^h>.
  void add_slopes(const Series& moments, double sign, double* out) const {
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      Wide sum = 0;
      for (Index j = 0; j <= degree(); ++j) {
        sum += times(std::conj(coefficients[j]), at_lag(moments, terms_[k].place - j));
      }
      out[k] += 2 * sign * double(times(terms_[k].phase, sum).real());
    }
  }

 private:
  struct Term {
    Complex phase;
    Index place;  // Among the coefficients.
  };
  std::vector<Term> terms_;
};

// The coefficients of the product of two real functions, at lags 0, ..., count - 1.
Series convolve(const Series& brief, const Series& r, Index count) {
  const Index reach = Index(brief.size()) - 1;
  Series out(std::min(count, Index(r.size()) + reach));
  for (Index h = 0; h < Index(out.size()); ++h) {
    for (Index j = -reach; j <= reach; ++j) out[h] += times(at_lag(brief, j), at_lag(r, h - j));
  }
  return out;
}

// <W R z^j> for j = 0, ..., reach, where W = Re sum_h weights[h] z^-h and R has coefficients r.
Series moments(const Complex* weights, Index lags, const Series& r, Index reach) {
  Series out(reach + 1);
  for (Index j = 0; j <= reach; ++j) {
    for (Index h = 0; h < std::min(lags, Index(r.size()) + j); ++h) {
      const Wide weight(weights[h]);
      out[j] +=
          (times(weight, at_lag(r, h - j)) + std::conj(times(weight, at_lag(r, h + j)))) / 2.0L;
    }
  }
  return out;
}

void for_each_line(const NodeLines& lines, const std::function<void(Index)>& body) {
  parallel_ranges(lines.count, kLinesPerTask, kWorkPerLine * lines.count,
                  [&](Index begin, Index end) {
                    for (Index line = begin; line < end; ++line) body(line);
                  });
}

}  // namespace

std::vector<std::vector<Complex>> rational_lines(const Polynomial& a, const Polynomial& b,
                                                 const NodeLines& lines, Index max_lag,
                                                 Index max_cells) {
  const Index most = max_cells / std::max<Index>(lines.count, 1);
  max_lag = std::min(max_lag, most);
  std::vector<std::vector<Complex>> out(lines.count);
  for_each_line(lines, [&](Index line) {
    const OnLine top(a, lines, line), bottom(b, lines, line);
    const Series r =
        inverse_autocovariance(minimum_phase(bottom.coefficients), max_lag + top.degree() + 1);
    Series gamma = convolve(top.squared(), r, max_lag + 1);
    const long double least = 1e-17L * gamma[0].real();
    while (gamma.size() > 1 && std::norm(gamma.back()) < least * least) gamma.pop_back();
    if (Index(gamma.size()) > most) throw std::overflow_error("too many coefficients");
    out[line] = std::vector<Complex>(gamma.begin(), gamma.end());
  });
  return out;
}

// d(|a|^2 / |b|^2) = d|a|^2 / |b|^2 - d|b|^2 |a|^2 / |b|^4, and 1 / |b|^4 is again an AR spectrum.
void rational_lines_gradient(const Polynomial& a, const Polynomial& b, const NodeLines& lines,
                             const Complex* weights, Index lags, double* out) {
  const Index terms = a.terms + b.terms;
  std::vector<double> slopes(lines.count * terms, 0.0);
  for_each_line(lines, [&](Index line) {
    const OnLine top(a, lines, line), bottom(b, lines, line);
    const Series m = minimum_phase(bottom.coefficients);
    const Index reach = top.degree() + bottom.degree();
    const auto over = [&](const Series& filter, Index longest) {
      const Series r = inverse_autocovariance(filter, lags + longest);
      return moments(weights + line * lags, lags, r, longest);
    };
    top.add_slopes(over(m, top.degree()), 1, &slopes[line * terms]);
    Series squared = top.squared();
    for (Wide& c : squared) c = std::conj(c);  // Moments are coefficients at the mirrored lags.
    bottom.add_slopes(convolve(squared, over(multiply(m, m), reach), bottom.degree() + 1), -1,
                      &slopes[line * terms + a.terms]);
  });
  std::fill_n(out, terms, 0.0);
  for (std::size_t i = 0; i < slopes.size(); ++i) out[i % terms] += slopes[i];
}

void log_modulus_lines(const Polynomial& p, const NodeLines& lines, double* out) {
  for_each_line(lines, [&](Index line) {
    out[line] =
        double(2 * std::log(std::abs(minimum_phase(OnLine(p, lines, line).coefficients)[0])));
  });
}

}  // namespace fieldfit
