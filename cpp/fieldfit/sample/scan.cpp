#include "fieldfit/sample/scan.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace fieldfit {
namespace {

using Values = Eigen::Map<const Eigen::ArrayXd>;

constexpr Index kRun = 512;  // Short enough to stay in the cache for several looks.
constexpr std::uint64_t kPlaceKey = 0x9e3779b97f4a7c15, kMixer = 0xd6e8feb86659fd93;

std::uint64_t hash(double value, Index place) {
  value += 0.0;  // Turns -0 into 0.
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  // Folded first, since whole numbers and signs differ only in the high bits.
  bits = (bits ^ (bits >> 32) ^ (std::uint64_t(place + 1) * kPlaceKey)) * kMixer;
  return bits ^ (bits >> 32);
}

void add_moments(const Values& values, double sum, Scan& seen) {
  seen.low = std::min(seen.low, values.minCoeff());
  seen.high = std::max(seen.high, values.maxCoeff());
  seen.sum += sum;
  seen.squares += (values - seen.origin).square().sum();
}

// Takes in at most kRun values whose places in the lattice run on from `place`.
void add_run(const Values& values, Index place, Scan& seen) {
  std::uint64_t checksum = 0;
  if (const double sum = (values - seen.origin).sum(); !std::isnan(sum)) {
    add_moments(values, sum, seen);
    for (Index i = 0; i < values.size(); ++i) checksum += hash(values[i], place + i);
  } else {
    std::array<double, kRun> kept;
    Index count = 0;
    for (Index i = 0; i < values.size(); ++i) {
      const bool is_gap = std::isnan(values[i]);  // NaN has many patterns of bits; hash one.
      checksum += hash(is_gap ? std::numeric_limits<double>::quiet_NaN() : values[i], place + i);
      kept[count] = values[i];
      count += is_gap ? 0 : 1;
    }
    const Values observed(kept.data(), count);
    if (count > 0) add_moments(observed, (observed - seen.origin).sum(), seen);
    seen.gaps += values.size() - count;
  }
  seen.checksum += checksum;
}

}  // namespace

Scan scan(const double* values, const Shape& box, const Shape& corner, const Shape& lattice) {
  Scan seen;
  const double* end = values + product(box);
  const double* first = std::find_if(values, end, [](double value) { return !std::isnan(value); });
  seen.origin = first == end ? 0 : *first;

  // A line is a part of the box whose places in the lattice are consecutive.
  Shape lines = box;
  Index length = 1;
  for (std::size_t axis = box.size(); axis-- > 0;) {
    length *= box[axis];
    lines[axis] = 1;
    if (box[axis] < lattice[axis]) break;
  }
  const Shape strides = strides_of(lattice);
  const Index base = std::inner_product(corner.begin(), corner.end(), strides.begin(), Index{0});
  for (Index offset : offsets_of(lines, strides)) {
    for (Index start = 0; start < length; start += kRun) {
      add_run(Values(values + start, std::min(kRun, length - start)), base + offset + start, seen);
    }
    values += length;
  }
  return seen;
}

}  // namespace fieldfit
