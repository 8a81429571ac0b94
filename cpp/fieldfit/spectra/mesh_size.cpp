#include "fieldfit/spectra/mesh_size.hpp"

#include <cmath>
#include <limits>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();

double square(double value) { return value * value; }
double square(Complex value) { return square(value.real()) + square(value.imag()); }

// `squares` has the squared relative sizes at lags 0, ..., size / 2, and `noise` is their rounding.
//
// The last two bands of lags give the rate of decay, which is taken to be no faster than it has
// been on average. The coefficients obey a recurrence of order up to twice the model's span, so
// they cannot vanish on a band that wide, as they may between the spikes of a seasonal pattern. The
// one at size / 2 does not count towards that, since its own alias may cancel it.
double size_needed(const std::vector<double>& squares, Index size, const AxisGoal& goal,
                   double noise) {
  const double level = goal.accuracy;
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

Index rounded_length(Index n) {
  Index length = 1;
  while (length < n) length *= 2;
  return length >= 4 && 3 * length / 4 >= n ? 3 * length / 4 : length;
}

// Two bands of twice the span must fit in half of the mesh.
Index AxisGoal::least_size() const {
  return span == 0 ? 1 : fast_length(std::max<Index>(8 * span, 12));
}

Shape line_sizes(const Tensor<double>& values, const Tensor<Complex>& transforms,
                 const AxisGoal& goal) {
  const Index size = values.shape(1), half = transforms.shape(1);
  Shape sizes(values.shape(0));
  std::vector<double> squares(half);
  for (Index line = 0; line < values.shape(0); ++line) {
    const Complex* row = &transforms(line, 0);
    const double unit = goal.relative ? 1 / row[0].real() : 1;
    const double peak = std::max(1.0, as_array(&values(line, 0), size).abs().maxCoeff() * unit);
    for (Index h = 0; h < half; ++h) squares[h] = square(row[h] * unit);
    sizes[line] = Index(std::ceil(size_needed(squares, size, goal, kRounding * peak)));
  }
  return sizes;
}

template <typename T>
Shape mesh_sizes(const Tensor<T>& table, const std::vector<AxisGoal>& goals) {
  if (goals.empty()) return {};
  const Shape strides = strides_of(table.shape());
  const Index lags = table.shape().back(), cells = strides[0] / lags;

  // The largest relative square in each cell of the mesh, and a bound on the integrand's peak.
  std::vector<double> largest(cells, 0.0);
  double peak = 1;
  for (Index b = 0; b < table.shape(0); ++b) {
    const T* values = table.slice(b);
    const double unit = goals[0].relative ? 1 / std::abs(values[0]) : 1;
    double sum = 0;
    for (Index cell = 0; cell < cells; ++cell) {
      const auto row = as_array(values + cell * lags, lags);
      largest[cell] = std::max(largest[cell], (row * unit).abs2().maxCoeff());
      sum += std::sqrt(square(row[0] * unit));
    }
    peak = std::max(peak, sum);
  }

  Shape sizes;
  for (std::size_t i = 0; i < goals.size(); ++i) {
    const Index size = table.shape(Index(i) + 1), stride = strides[i + 1] / lags;
    std::vector<double> squares(size / 2 + 1, 0.0);
    for (Index start = 0; start < cells; start += stride) {
      const Index place = start / stride % size;
      double& most = squares[std::min(place, size - place)];
      most = std::max(most, *std::max_element(&largest[start], &largest[start] + stride));
    }
    const double noise = 4 * goals[i].accuracy * peak;  // What the lines' own errors add up to.
    sizes.push_back(Index(std::ceil(size_needed(squares, size, goals[i], noise))));
  }
  return sizes;
}

template Shape mesh_sizes(const Tensor<double>&, const std::vector<AxisGoal>&);
template Shape mesh_sizes(const Tensor<Complex>&, const std::vector<AxisGoal>&);

}  // namespace fieldfit
