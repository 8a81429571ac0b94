#include "fieldfit/spectra/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
constexpr Index kNodesPerTask = 1 << 15;

// `squares` has the squared relative sizes at lags 0, ..., size / 2, and `noise` is their rounding.
//
// The last two bands of lags give the rate of decay, which is taken to be no faster than it has
// been on average. The coefficients obey a recurrence of order up to twice the model's span, so
// they cannot vanish on a band that wide, as they may between the spikes of a seasonal pattern. The
// one at size / 2 does not count towards that, since its own alias may cancel it.
double size_needed(const std::vector<double>& squares, Index size, const AxisGoal& goal,
                   double level, double noise) {
  if (goal.span == 0 || size >= goal.longest) return double(size);
  const Index band = std::max(size / 16, 2 * goal.span), start = size / 2 - band;
  const auto log_size = [&](Index first) {
    const auto begin = squares.begin() + first;
    return std::log(std::max(*std::max_element(begin, begin + band + 1), 1e-200)) / 2;
  };
  const auto with_window = [&](double reach) {
    return reach + std::min(reach, double(goal.max_lag));
  };

  const double last = log_size(start), floor = std::max(noise, level);
  if (last <= std::log(floor)) {
    Index reach = start;
    while (reach > 1 && squares[reach - 1] <= floor * floor) --reach;
    return std::min(with_window(double(reach)), double(size));
  }
  const double rate =
      std::min((log_size(start - band) - last) / double(band), -last / double(start));
  const double reach = double(start) + (last - std::log(level)) / std::max(rate, 1e-9);
  return std::min({8.0 * double(size), double(goal.longest), with_window(reach)});
}

}  // namespace

void line_coefficients(const double* values, Index count, Index size, const AxisGoal& goal,
                       const Accuracy& accuracy, Index kept, Complex* coefficients,
                       Index* doublings) {
  const Index half = size / 2 + 1, step = std::max<Index>(kNodesPerTask / size, 8);
  parallel_ranges(count, step, 50.0 * count * size, [&](Index begin, Index end) {
    std::vector<Complex> transform((end - begin) * half);
    std::vector<double> squares(half);
    fft_real(values + begin * size, transform.data(), {end - begin, size}, 1, 1 / double(size));
    for (Index line = begin; line < end; ++line) {
      const Complex* row = transform.data() + (line - begin) * half;
      const double unit = accuracy.relative ? 1 / row[0].real() : 1;
      double peak = 1;
      for (Index m = 0; m < size; ++m) {
        peak = std::max(peak, std::abs(values[line * size + m]) * unit);
      }
      for (Index h = 0; h < half; ++h) {
        squares[h] = times(row[h] * unit, std::conj(row[h] * unit)).real();
      }
      const double needed = size_needed(squares, size, goal, accuracy.level, kRounding * peak);
      doublings[line] = needed > double(size) ? Index(std::ceil(std::log2(needed / size))) : 0;
      for (Index h = 0; h < kept; ++h) coefficients[line * kept + h] = std::conj(row[h]);
    }
  });
}

template <typename T>
Shape mesh_sizes(const T* table, const Shape& shape, const std::vector<AxisGoal>& goals,
                 const Accuracy& accuracy) {
  const Shape strides = strides_of(shape);
  const Index lags = shape.back(), cells = strides[0] / lags;

  // The largest relative square in each cell of the mesh, and a bound on the integrand's peak.
  std::vector<double> largest(cells, 0.0);
  double peak = 1;
  for (Index b = 0; b < shape[0]; ++b) {
    const T* values = table + b * strides[0];
    const double unit = accuracy.relative ? 1 / std::abs(values[0]) : 1;
    double sum = 0;
    for (Index cell = 0; cell < cells; ++cell) {
      for (Index h = 0; h < lags; ++h) {
        const T value = values[cell * lags + h] * unit;
        const double square =
            std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
        largest[cell] = std::max(largest[cell], square);
        if (h == 0) sum += std::sqrt(square);
      }
    }
    peak = std::max(peak, sum);
  }

  Shape sizes;
  for (std::size_t i = 0; i < goals.size(); ++i) {
    const Index size = shape[i + 1], stride = strides[i + 1] / lags;
    std::vector<double> squares(size / 2 + 1, 0.0);
    for (Index cell = 0; cell < cells; ++cell) {
      const Index place = cell / stride % size;
      double& square = squares[std::min(place, size - place)];
      square = std::max(square, largest[cell]);
    }
    const double noise = 4 * accuracy.level * peak;  // What the lines' own errors add up to.
    sizes.push_back(Index(std::ceil(size_needed(squares, size, goals[i], accuracy.level, noise))));
  }
  return sizes;
}

template Shape mesh_sizes(const double*, const Shape&, const std::vector<AxisGoal>&,
                          const Accuracy&);
template Shape mesh_sizes(const Complex*, const Shape&, const std::vector<AxisGoal>&,
                          const Accuracy&);

}  // namespace fieldfit
