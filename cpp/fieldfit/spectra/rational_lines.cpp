#include "fieldfit/spectra/rational_lines.hpp"

#include "fieldfit/spectra/line_filter.hpp"
#include "fieldfit/spectra/line_polynomial.hpp"
#include "fieldfit/spectra/line_quadrature.hpp"

namespace fieldfit {
namespace {

constexpr Index kLinesPerTask = 256;
constexpr double kWorkPerLine = 5e3;
// With a root at distance d from the unit circle, the gradient loses a factor 1 / d^2 of accuracy.
// So a line with a larger gain than this is taken in extended precision, where there is any.
constexpr double kMostGain = 100;
// A coefficient is dropped at this share of the accuracy, since the rest of its tail goes with it.
// Those of 1 / |b|^2 go on further, by the other share, as the numerator may cancel the first ones.
constexpr double kTailShare = 1e-2, kFilterShare = 1e-5;

// p along one line: sum_j coefficients[j] z^(lowest + j).
template <typename Real>
class OnLine {
 public:
  using Filter = LineFilter<Real>;
  using Number = typename Filter::Number;
  typename Filter::Series coefficients;

  OnLine(const Polynomial& p, Index axis) : p_(p), phases_(p, axis) {
    const auto [lowest, highest] = p.powers(axis);
    coefficients.resize(highest - lowest + 1);
    for (Index k = 0; k < p.terms(); ++k) places_.push_back(p.lag(k, axis) - lowest);
  }

  Index degree() const { return Index(coefficients.size()) - 1; }

  void move_to(const double* point) {
    phases_.move_to(point);
    std::fill(coefficients.begin(), coefficients.end(), Number(0));
    for (Index k = 0; k < p_.terms(); ++k) {
      coefficients[places_[k]] += Real(p_.coefficients[k]) * Number(phases_[k]);
    }
  }

  // The coefficient of z^h in |p|^2.
  Number squared(Index h) const {
    Number sum = 0;
    for (Index j = std::max<Index>(-h, 0); j <= std::min(degree(), degree() - h); ++j) {
      sum += Filter::times(coefficients[j + h], std::conj(coefficients[j]));
    }
    return sum;
  }

  // Adds sign times the mean of g d|p|^2 / d(coefficient k) to out[k], for a real g given by
  // moments[h] = <g z^h>, at lags of either sign.
  void add_slopes(const Number* moments, double sign, double* out) const {
    for (Index k = 0; k < p_.terms(); ++k) {
      Number sum = 0;
      for (Index j = 0; j <= degree(); ++j) {
        sum += Filter::times(std::conj(coefficients[j]), moments[places_[k] - j]);
      }
      out[k] += 2 * sign * double(Filter::times(Number(phases_[k]), sum).real());
    }
  }

 private:
  const Polynomial& p_;
  LinePhases phases_;
  Shape places_;  // Of each term, among the coefficients.
};

// |a / b|^2 on one line after another.
template <typename Real>
class RationalLine {
 public:
  using Filter = LineFilter<Real>;
  using Number = typename Filter::Number;
  using Series = typename Filter::Series;

  RationalLine(const Polynomial& a, const Polynomial& b, Index axis)
      : top_(a, axis), bottom_(b, axis) {}

  // Returns false if b has a root on the circle, or a larger gain than `most_gain`.
  bool move_to(const double* point, double most_gain) {
    bottom_.move_to(point);
    if (!filter_.factor(bottom_.coefficients) || filter_.gain() > most_gain) return false;
    top_.move_to(point);
    squared_.clear();
    for (Index h = -top_.degree(); h <= top_.degree(); ++h) squared_.push_back(top_.squared(h));
    return true;
  }

  double mean_log_bottom() const {
    return double(std::log(Filter::square(filter_.polynomial()[0])));
  }

  // Appends the coefficients from lag 0, and returns their number.
  Index append(Index max_lag, double accuracy, std::vector<Complex>& out) {
    const Index q = top_.degree(), start = Index(out.size());
    const Index known =
        filter_.autocovariances(max_lag + q + 1, 2 * q, kFilterShare * kTailShare * accuracy);
    Index count = std::min(max_lag + 1, known + q);
    out.resize(start + count);
    for (Index h = 0; h < count; ++h) {
      Number sum = 0;
      for (Index j = -q; j <= q; ++j) sum += Filter::times(squared_[q + j], filter_.at(h - j));
      out[start + h] = Complex(sum);
    }
    const double least = kTailShare * accuracy * out[start].real();
    // A coefficient that has vanished may still have a slope, as far as the polynomials reach.
    const Index kept = 1 + std::max(q, bottom_.degree());
    while (count > 1 && LineFilter<double>::square(out[start + count - 1]) < least * least) --count;
    count = std::max(count, std::min(kept, max_lag + 1));
    out.resize(start + count);
    return count;
  }

  // d(|a|^2 / |b|^2) = d|a|^2 / |b|^2 - d|b|^2 |a|^2 / |b|^4, and 1 / |b|^4 is again an AR
  // spectrum.
  void add_gradient(const Complex* weights, Index lags, double* by_a, double* by_b) {
    const Index q = top_.degree(), p = bottom_.degree();
    top_.add_slopes(moments(filter_, weights, lags, q), 1, by_a);
    if (!twice_.square_of(filter_)) throw root_on_circle();
    const Number* over_fourth = moments(twice_, weights, lags, p + q);
    product_.assign(2 * p + 1, 0);
    for (Index h = -p; h <= p; ++h) {
      for (Index j = -q; j <= q; ++j) {
        product_[p + h] += Filter::times(squared_[q + j], over_fourth[h + j]);
      }
    }
    bottom_.add_slopes(&product_[p], -1, by_b);
  }

 private:
  // <W R z^j> for |j| <= reach, where W = Re sum_h weights[h] z^-h and R is the filter's spectrum.
  const Number* moments(Filter& filter, const Complex* weights, Index lags, Index reach) {
    const Index known = filter.autocovariances(lags + reach, 2 * reach, Real(1e-24));
    const Index count = std::min(lags, known + reach);
    moments_.resize(2 * reach + 1);
    for (Index j = -reach; j <= reach; ++j) {
      Number sum = 0;
      for (Index h = 0; h < count; ++h) sum += Filter::times(Number(weights[h]), filter.at(h - j));
      moments_[reach + j] = sum;
    }
    for (Index j = 0; j <= reach; ++j) {
      moments_[reach + j] = (moments_[reach + j] + std::conj(moments_[reach - j])) / Real(2);
      moments_[reach - j] = std::conj(moments_[reach + j]);
    }
    return &moments_[reach];
  }

  OnLine<Real> top_, bottom_;
  Filter filter_, twice_;
  Series squared_, moments_, product_;  // Each is centred on lag 0; the first is |a|^2.
};

Index task_count(const Lines& lines) { return (lines.count() + kLinesPerTask - 1) / kLinesPerTask; }

// Calls visit(rational, line, task) for each line, in the precision that the line needs.
template <typename Visit>
void for_each_line(const Polynomial& a, const Polynomial& b, const Lines& lines, Visit visit) {
  const double work = kWorkPerLine * double(lines.count());
  parallel_ranges(lines.count(), kLinesPerTask, work, [&](Index begin, Index end) {
    RationalLine<double> plain(a, b, lines.axis);
    std::optional<RationalLine<long double>> extended;
    for (Index line = begin; line < end; ++line) {
      if (plain.move_to(&lines.points(line, 0), kMostGain)) {
        visit(plain, line, begin / kLinesPerTask);
        continue;
      }
      if (!extended) extended.emplace(a, b, lines.axis);
      if (!extended->move_to(&lines.points(line, 0), INFINITY)) throw root_on_circle();
      visit(*extended, line, begin / kLinesPerTask);
    }
  });
}

}  // namespace

Tensor<Complex> rational_lines(const Polynomial& a, const Polynomial& b, const Lines& lines,
                               Index max_lag, double accuracy) {
  const Index most = kMostNodes / std::max<Index>(lines.count(), 1);
  std::vector<std::vector<Complex>> by_task(task_count(lines));
  Shape lengths(lines.count());
  for_each_line(a, b, lines, [&](auto& rational, Index line, Index task) {
    lengths[line] = rational.append(std::min(max_lag, most), accuracy, by_task[task]);
    if (lengths[line] > most) throw root_on_circle();
  });
  Tensor<Complex> out({lines.count(), *std::max_element(lengths.begin(), lengths.end())});
  const Complex* next = nullptr;
  for (Index line = 0; line < lines.count(); next += lengths[line++]) {
    if (line % kLinesPerTask == 0) next = by_task[line / kLinesPerTask].data();
    std::copy_n(next, lengths[line], &out(line, 0));
  }
  return out;
}

Reals rational_lines_gradient(const Polynomial& a, const Polynomial& b, const Lines& lines,
                              const Tensor<Complex>& weights) {
  Tensor<double> by_task({task_count(lines), a.terms() + b.terms()});
  for_each_line(a, b, lines, [&](auto& rational, Index line, Index task) {
    rational.add_gradient(&weights(line, 0), weights.shape(1), &by_task(task, 0),
                          &by_task(task, a.terms()));
  });
  Reals total(by_task.shape(1));
  for (Index cell = 0; cell < by_task.size(); ++cell)
    total[cell % by_task.shape(1)] += by_task[cell];
  return total;
}

Reals log_modulus_lines(const Polynomial& p, const Lines& lines) {
  Reals means(lines.count());
  for_each_line(p, p, lines, [&](auto& rational, Index line, Index /*task*/) {
    means[line] = rational.mean_log_bottom();
  });
  return means;
}

}  // namespace fieldfit
