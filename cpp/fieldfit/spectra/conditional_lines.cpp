#include "fieldfit/spectra/conditional_lines.hpp"

#include <Eigen/LU>

#include "fieldfit/spectra/line_filter.hpp"
#include "fieldfit/spectra/line_polynomial.hpp"
#include "fieldfit/spectra/line_quadrature.hpp"
#include "fieldfit/spectra/rational_lines.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kLongestFactor = 48;  // Each step of the factorisation costs the cube of this.
constexpr int kMostSteps = 100;

// On a line the denominator is a - 2 Re(b exp(-i lambda)), so F is an AR(1) spectrum. Then
// gamma(h) = sigma2 rho^h / r, where r^2 = a^2 - 4 |b|^2 and rho = 2 b / (a + r).
class FirstOrder {
 public:
  FirstOrder(const Polynomial& car, Index axis) : car_(car), axis_(axis), phases_(car, axis) {}

  double a = 0, r = 0;
  Complex b, rho;

  void move_to(const double* point) {
    phases_.move_to(point);
    a = 1;
    b = 0;
    for (Index k = 0; k < car_.terms(); ++k) {
      a += car_.coefficients[k] * a_slope(k);
      b += car_.coefficients[k] * b_slope(k);
    }
    const double twice = 2 * std::sqrt(std::norm(b));
    if (!(a > twice)) throw root_on_circle();
    r = std::sqrt((a - twice) * (a + twice));
    rho = 2.0 * b / (a + r);
  }

  // The derivatives of a and b by one coefficient.
  double a_slope(Index k) const { return car_.lag(k, axis_) == 0 ? -2 * phases_[k].real() : 0; }
  Complex b_slope(Index k) const {
    const Index step = car_.lag(k, axis_);
    return step == 0 ? 0 : step > 0 ? phases_[k] : std::conj(phases_[k]);
  }

 private:
  const Polynomial& car_;
  Index axis_;
  LinePhases phases_;
};

std::optional<Coefficients<Complex>> first_order(const Polynomial& car, double sigma2,
                                                 const Lines& lines, const Request& request) {
  FirstOrder line(car, lines.axis);
  Reals variances;
  std::vector<Complex> ratios;
  double largest = 1e-18;  // Of the squared ratios.
  for (Index i = 0; i < lines.count(); ++i) {
    line.move_to(&lines.points(i, 0));
    variances.push_back(sigma2 / line.r);
    ratios.push_back(line.rho);
    largest = std::max(largest, std::norm(line.rho));
  }
  const double reach =
      1 + 2 * std::log(request.accuracy / 100) / std::min(std::log(largest), -1e-16);
  const auto lags = 1 + Index(std::min(double(request.max_lag[lines.axis]), reach));
  if (double(lags) * double(lines.count()) > double(kMostNodes)) return std::nullopt;
  Tensor<Complex> table({lines.count(), lags});
  for (Index i = 0; i < lines.count(); ++i) {
    table(i, 0) = variances[i];
    // Stopping early keeps clear of slow subnormal numbers.
    for (Index h = 1; h < lags && std::norm(table(i, h - 1) / variances[i]) > 1e-60; ++h) {
      table(i, h) = times(table(i, h - 1), ratios[i]);
    }
  }

  auto gradient = [car, sigma2, lines, table](const Tensor<Complex>& weights) {
    FirstOrder at(car, lines.axis);
    Reals total(car.terms() + 1);
    for (Index i = 0; i < lines.count(); ++i) {
      at.move_to(&lines.points(i, 0));
      double sum = 0;
      Complex by_rho = 0;
      for (Index h = 0; h < std::min(table.shape(1), weights.shape(1)); ++h) {
        sum += times(weights(i, h), table(i, h)).real();
        if (h > 0) by_rho += double(h) * times(weights(i, h), table(i, h - 1));
      }
      by_rho /= at.a + at.r;
      const double through_rho = times(by_rho, at.rho).real(), by_r = -sum / at.r - through_rho;
      const double by_a = by_r * at.a / at.r - through_rho;
      const Complex by_b = 2.0 * by_rho - 4 * by_r / at.r * std::conj(at.b);
      for (Index k = 0; k < car.terms(); ++k) {
        total[k] += by_a * at.a_slope(k) + times(by_b, at.b_slope(k)).real();
      }
      total.back() += sum / sigma2;
    }
    return total;
  };
  return Coefficients<Complex>{std::move(table), std::move(gradient)};
}

// The derivatives of sum_j b[j] b[j + h], which are the coefficients of |b|^2.
Eigen::MatrixXd products_jacobian(const Eigen::VectorXd& b) {
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(b.size(), b.size());
  for (Index h = 0; h < b.size(); ++h) {
    jacobian.row(h).head(b.size() - h) += b.tail(b.size() - h);
    jacobian.row(h).tail(b.size() - h) += b.head(b.size() - h);
  }
  return jacobian;
}

// In one dimension the denominator is |b|^2. Newton's method from b = 1 reaches the b that has its
// roots outside the unit circle (Wilson's factorisation), and is stopped where rounding takes over.
Coefficients<Complex> factored(const Polynomial& car, double sigma2, const Lines& lines,
                               const Request& request, Index span) {
  Eigen::VectorXd wanted = Eigen::VectorXd::Unit(span + 1, 0), b = wanted;
  for (Index k = 0; k < car.terms(); ++k) wanted[std::abs(car.lags[k])] -= car.coefficients[k];
  double change = 1;
  for (int step = 0; step < kMostSteps; ++step) {
    const Eigen::MatrixXd jacobian = products_jacobian(b);
    const Eigen::VectorXd move = jacobian.fullPivLu().solve(wanted - jacobian * b / 2);
    if (change < 1e-8 && move.norm() >= change) break;
    change = move.norm();
    b += move;
  }
  if (!(change < 1e-8)) throw root_on_circle();

  const Polynomial one{1, {0}, {1}};
  Polynomial factor{1, Shape(span + 1), Reals(b.begin(), b.end())};
  std::iota(factor.lags.begin(), factor.lags.end(), 0);
  Tensor<Complex> table = rational_lines(one, factor, lines, request.max_lag[0], request.accuracy);
  as_array(table) *= sigma2;
  auto gradient = [=](const Tensor<Complex>& weights) {
    const Reals slopes = rational_lines_gradient(one, factor, lines, weights);
    const Eigen::MatrixXd transpose = products_jacobian(b).transpose();
    const Eigen::VectorXd by_lag =
        transpose.fullPivLu().solve(as_array(&slopes[1], span + 1).matrix());
    Reals total;
    for (const Index lag : car.lags) total.push_back(-sigma2 * by_lag[std::abs(lag)]);
    total.push_back(slopes[0] / 2);  // The table is quadratic in the numerator.
    return total;
  };
  return {std::move(table), std::move(gradient)};
}

}  // namespace

std::optional<Coefficients<Complex>> conditional_lines(const Polynomial& car, double sigma2,
                                                       const Lines& lines, const Request& request) {
  const auto [lowest, highest] = car.powers(lines.axis);
  const Index span = std::max(-lowest, highest);
  if (span <= 1) return first_order(car, sigma2, lines, request);
  if (car.ndim == 1 && span <= kLongestFactor) return factored(car, sigma2, lines, request, span);
  return std::nullopt;
}

}  // namespace fieldfit
