#include "fieldfit/search/coordinates.hpp"

#include <array>
#include <cmath>

namespace fieldfit {
namespace {

// Beyond these, exp would soon overflow, and tanh would round to a limit that is open.
constexpr double kLargestLogarithm = 600, kLargestTanhArgument = 15;

double coordinate_of(const Moving& range, double value) {
  const bool has_low = std::isfinite(range.low), has_high = std::isfinite(range.high);
  if (!has_low && !has_high) return value;
  if (has_low != has_high) {
    const double distance = has_low ? value - range.low : range.high - value;
    return range.closed ? std::sqrt(distance) : std::log(distance);
  }
  const double position = 2 * (value - range.low) / (range.high - range.low) - 1;
  return range.closed ? std::asin(position) : std::atanh(position);
}

// The value at a coordinate, and its first and second derivatives there.
std::array<double, 3> value_at(const Moving& range, double x) {
  const bool has_low = std::isfinite(range.low), has_high = std::isfinite(range.high);
  if (!has_low && !has_high) return {x, 1, 0};
  if (has_low != has_high) {
    const double limit = has_low ? range.low : range.high, sign = has_low ? 1 : -1;
    if (range.closed) return {limit + sign * x * x, 2 * sign * x, 2 * sign};
    const double offset = sign * std::exp(std::clamp(x, -kLargestLogarithm, kLargestLogarithm));
    return {limit + offset, offset, offset};
  }
  const double half = (range.high - range.low) / 2;
  const double position =
      range.closed ? std::sin(x)
                   : std::tanh(std::clamp(x, -kLargestTanhArgument, kLargestTanhArgument));
  const double slope = range.closed ? std::cos(x) : 1 - position * position;
  const double bend = range.closed ? -position : -2 * position * slope;
  return {std::min(range.low + half * (1 + position), range.high), half * slope, half * bend};
}

}  // namespace

bool Moving::is_logarithm() const { return !closed && (std::isfinite(low) || std::isfinite(high)); }

Reals to_coordinates(const std::vector<Moving>& moving, const Reals& parameters) {
  Reals x;
  for (const Moving& range : moving) x.push_back(coordinate_of(range, parameters[range.place]));
  return x;
}

Mapped from_coordinates(const std::vector<Moving>& moving, Reals parameters, const Reals& x) {
  Mapped mapped{std::move(parameters), Reals(x.size()), Reals(x.size())};
  for (std::size_t i = 0; i < moving.size(); ++i) {
    const auto [value, slope, bend] = value_at(moving[i], x[i]);
    mapped.parameters[moving[i].place] = value;
    mapped.slopes[i] = slope;
    mapped.bends[i] = bend;
  }
  return mapped;
}

}  // namespace fieldfit
