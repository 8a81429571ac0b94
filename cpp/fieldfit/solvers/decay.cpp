#include "fieldfit/solvers/decay.hpp"

#include <cmath>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"

namespace fieldfit {
namespace {

constexpr double kRounding = 2e-15;  // Smaller coefficients are noise, beside the one at lag 0.
// A mesh resolves 1 / F once its longest lags are below this: 1e-3 over 1e10 sites.
constexpr double kResolved = 1e-13;
constexpr double kRough = 1e-8;         // The accuracy of correlations that only predict a cost.
constexpr double kMostNodes = 1 << 25;  // About a second, and half a gigabyte.

// The coefficients of 1 / F, wrapped on a mesh.
std::optional<Tensor<double>> wrapped_precision(const Spectrum& spectrum, const Shape& mesh) {
  const Tensor<double> values = spectrum.values(mesh_lines(mesh, true));
  Shape half = mesh;
  half.back() = mesh.back() / 2 + 1;
  Tensor<Complex> inverse(half);
  for (Index i = 0; i < values.size(); ++i) {
    const bool is_usable = values[i] > 1e-300 && values[i] < 1e300;
    if (!is_usable) return std::nullopt;
    inverse[i] = 1 / values[i];
  }
  Tensor<double> out(mesh);
  for (Index axis = 0; axis + 1 < out.ndim(); ++axis) {
    fft_complex(inverse.data(), inverse.data(), half, axis, false, 1);
  }
  fft_to_real(inverse.data(), out.data(), mesh, out.ndim() - 1, 1 / double(out.size()));
  return out;
}

// The sum and the largest of the sizes in each slice across an axis, in units of `unit`.
std::pair<Reals, Reals> slice_sizes(const Tensor<double>& table, Index axis, double unit) {
  const Index side = table.shape(axis), inner = strides_of(table.shape())[axis];
  const double reciprocal = 1 / unit;
  Reals sums(side), largest(side);
  for (const double* next = table.begin(); next != table.end();) {
    for (Index k = 0; k < side; ++k, next += inner) {
      double sum = 0, most = largest[k];
      for (Index i = 0; i < inner; ++i) {
        const double size = std::abs(next[i]) * reciprocal;
        sum += size > kRounding ? size : 0;
        most = std::max(most, size);
      }
      sums[k] += sum;
      largest[k] = most;
    }
  }
  return {sums, largest};
}

// The tail beyond each of the lags 0, ..., count - 1, from the sums at the lags from 0.
Reals tail_sums(const double* sums, Index count) {
  Reals tail(count);
  double total = 0;
  for (Index k = count; k > 0; --k) tail[k - 1] = total += 2 * sums[k];
  return tail;
}

// Entry k is the absolute sum of the coefficients of 1 / F whose lag on the axis is longer than k.
std::optional<Tails> precision_tails(const Spectrum& spectrum, const Shape& lattice) {
  const Index ndim = spectrum.ndim();
  const Shape& span = spectrum.span();
  if (spectrum.has_zero()) return std::nullopt;
  if (const auto finite = spectrum.finite_precision()) {
    const Tensor<double>& table = finite->values;
    Tails out{table[table.size() / 2], {}};
    for (Index axis = 0; axis < ndim; ++axis) {
      const Index reach = table.shape(axis) / 2;
      const Reals sums = slice_sizes(table, axis, out.first).first;
      out.second.push_back(tail_sums(&sums[reach], std::min(reach, lattice[axis] - 1)));
    }
    return out;
  }

  Shape mesh(ndim);
  for (Index axis = 0; axis < ndim; ++axis) {
    mesh[axis] = span[axis] == 0 ? 1 : fast_length(std::max<Index>(8 * span[axis], 16));
  }
  for (;;) {
    const std::optional<Tensor<double>> table = wrapped_precision(spectrum, mesh);
    if (!table) return std::nullopt;
    Tails out{(*table)[0], {}};
    Shape next = mesh;
    double nodes = 1;
    for (Index axis = 0; axis < ndim; ++axis) {
      const auto [sums, largest] = slice_sizes(*table, axis, out.first);
      const Index middle = mesh[axis] / 2, longest = std::max<Index>(2 * lattice[axis], 32);
      out.second.push_back(tail_sums(sums.data(), std::min(middle, lattice[axis] - 1)));
      // A seasonal model's coefficients are 0 between its lags, so a whole span is looked at.
      double edge = 0;
      for (Index k = 0; k < span[axis]; ++k) edge = std::max(edge, largest[middle - k]);
      if (edge > kResolved && mesh[axis] < longest) {
        // The growth that would do if the decay were geometric, and a little more.
        const double growth = 1.1 * std::log(kResolved) / std::log(std::min(edge, 0.01));
        const auto wanted = Index(double(mesh[axis]) * std::max(growth, 1.5));
        next[axis] = fast_length(std::min(wanted, longest));
      }
      nodes *= double(next[axis]);
    }
    if (nodes > kMostNodes) {  // A smaller step may still be in reach.
      nodes = 1;
      for (Index axis = 0; axis < ndim; ++axis) {
        next[axis] = std::min(next[axis], fast_length(3 * mesh[axis] / 2));
        nodes *= double(next[axis]);
      }
    }
    if (next == mesh || nodes > kMostNodes) return out;
    mesh = next;
  }
}

// Entry k is the largest correlation along the axis at a lag longer than k, to about 1e-9. The lags
// reach across the lattice, or further if it is short.
Tails correlation_tails(const Spectrum& spectrum, const Shape& lattice) {
  const Index ndim = spectrum.ndim();
  Shape reach(ndim), longest(ndim);
  for (Index axis = 0; axis < ndim; ++axis) {
    reach[axis] = std::max<Index>({lattice[axis] - 1, 31, 24 * spectrum.span()[axis]});
    longest[axis] = 2 * reach[axis] + 2;
  }
  Tails out;
  for (Index axis = 0; axis < ndim; ++axis) {
    Shape max_lag(ndim, 0);
    max_lag[axis] = reach[axis];
    const Tensor<double> line =
        spectrum.coefficients({Kind::covariance, max_lag, 1e-9, longest}).values;
    const Index count = line.size() / 2;
    out.first = line[count];
    Reals& tail = out.second.emplace_back(count);
    double most = 0;
    for (Index k = count; k > 0; --k) {
      tail[k - 1] = most = std::max(most, std::abs(line[count + k]) / out.first);
    }
  }
  return out;
}

// For each axis, how many entries of its tail are above `level`, or `least` if that is more.
Shape counts_above(const Tails& tails, double level, Shape least) {
  for (std::size_t axis = 0; axis < least.size(); ++axis) {
    const Reals& tail = tails.second[axis];
    const auto end =
        std::partition_point(tail.begin(), tail.end(), [&](double x) { return x > level; });
    least[axis] = std::max<Index>(least[axis], end - tail.begin());
  }
  return least;
}

}  // namespace

Decay::Decay(std::shared_ptr<const Spectrum> spectrum, Shape lattice, Tails precision)
    : spectrum_(std::move(spectrum)),
      lattice_(std::move(lattice)),
      precision_(std::move(precision)) {}

std::optional<Decay> Decay::measured(std::shared_ptr<const Spectrum> spectrum, Shape lattice) {
  std::optional<Tails> tails = precision_tails(*spectrum, lattice);
  if (!tails) return std::nullopt;
  return Decay(std::move(spectrum), std::move(lattice), std::move(*tails));
}

std::shared_ptr<const Tails> Decay::correlations() const {
  std::shared_ptr<const Tails> tails = std::atomic_load(&correlations_);
  if (!tails) {
    tails = std::make_shared<const Tails>(correlation_tails(*spectrum_, lattice_));
    std::atomic_store(&correlations_, tails);
  }
  return tails;
}

Shape Decay::reach(double level) const { return counts_above(precision_, level, span()); }

Shape Decay::memory(double level) const {
  return counts_above(*correlations(), level, reach(level));
}

Shape Decay::orders() const {
  Shape lags = memory(kRough);
  for (Index& lag : lags) lag = std::max<Index>(3 * lag / 2, 8);
  return lags;
}

double Decay::overshoot() const {
  const std::shared_ptr<const Tails> tails = correlations();
  double kept = kRough;
  for (const Reals& tail : tails->second) {
    if (tail.size() > 8) kept = std::max(kept, tail.back());
  }
  return std::log(kRough) / std::log(std::min(kept, 1 - 1e-6));
}

}  // namespace fieldfit
