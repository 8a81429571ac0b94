#include "fieldfit/solvers/neighbours.hpp"

#include <array>
#include <cmath>
#include <unordered_map>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// By the number of axes longer than 1: a box of this radius holds at least 32 earlier sites.
constexpr std::array<Index, 5> kRadii{0, 32, 8, 3, 2};
// Of the variance. It keeps the neighbours of a very smooth field distinct in floating point.
constexpr double kJitter = 1e-12;
// A lag that explains less than this share of the remaining variance gives way to a nearer one,
// which matters more when other neighbours are missing.
constexpr double kLeastGain = 1e-3;
constexpr Index kLongestRun = 1024;  // So that a run stays in the first-level cache.
constexpr Index kShortRun = 4;       // Up to one vector of sites, it is quicker to go site by site.

using Lags = std::vector<Shape>;

// gamma(a - b), from a centred table.
double covariance_between(const Tensor<double>& table, const Shape& a, const Shape& b) {
  Index cell = 0;
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    const Index place = table.shape(axis) / 2 + a[axis] - b[axis];
    if (place < 0 || place >= table.shape(axis)) return 0;
    cell = cell * table.shape(axis) + place;
  }
  return table[cell];
}

// How far away a neighbour may be on each axis. This covers the spectrum's span.
Shape search_radii(const Shape& span, const Shape& lattice) {
  const auto axes = std::count_if(lattice.begin(), lattice.end(), [](Index n) { return n > 1; });
  Shape radii;
  for (std::size_t axis = 0; axis < lattice.size(); ++axis) {
    radii.push_back(std::min(std::max(kRadii.at(axes), span[axis]), lattice[axis] - 1));
  }
  return radii;
}

// Lag 0 and the lexicographically positive lags within these radii, shortest first.
Lags candidate_lags(const Shape& radii) {
  Lags lags(1);
  for (const Index radius : radii) {
    Lags longer;
    for (const Shape& lag : lags) {
      // The first of the lags so far is 0, and only a positive step may follow that.
      for (Index step = &lag == lags.data() ? 0 : -radius; step <= radius; ++step) {
        longer.emplace_back(lag).push_back(step);
      }
    }
    lags.swap(longer);
  }
  const auto length = [](const Shape& h) {
    return std::inner_product(h.begin(), h.end(), h.begin(), Index{0});
  };
  std::sort(lags.begin(), lags.end(), [&](const Shape& a, const Shape& b) {
    return length(a) != length(b) ? length(a) < length(b) : a < b;
  });
  return lags;
}

// Lag 0, then the lags that forward selection finds to predict best, then the shortest others. The
// selection is a pivoted Cholesky factorisation. It finds a seasonal lag, or the long axis of an
// anisotropic field.
Lags select_lags(const Tensor<double>& table, const Lags& candidates, Index neighbours) {
  const Index size = Index(candidates.size()), count = std::min(neighbours, size - 1);
  const double variance = table[table.size() / 2];
  // Given the lags chosen so far: each candidate's variance, and its covariance with lag 0.
  Reals variances(size, variance * (1 + kJitter)), covariances(size);
  for (Index c = 0; c < size; ++c) {
    covariances[c] = covariance_between(table, candidates[c], candidates[0]);
  }
  Tensor<double> factor({size, count});
  Lags chosen{candidates[0]};
  Flags taken(size);
  for (Index k = 0; k < count; ++k) {
    Index best = 0;
    double gain = kLeastGain * std::max(variances[0], kJitter * variance);
    for (Index c = 1; c < size; ++c) {
      if (taken[c] || !(variances[c] > kJitter * variance)) continue;
      if (const double each = covariances[c] * covariances[c] / variances[c]; each > gain) {
        gain = each;
        best = c;
      }
    }
    if (best == 0) break;
    const double pivot = std::sqrt(variances[best]);
    for (Index c = 0; c < size; ++c) {
      const double known = std::inner_product(&factor(c, 0), &factor(c, k), &factor(best, 0), 0.0);
      factor(c, k) = (covariance_between(table, candidates[c], candidates[best]) - known) / pivot;
      variances[c] -= factor(c, k) * factor(c, k);
      covariances[c] -= factor(c, k) * factor(0, k);
    }
    taken[best] = 1;
    chosen.push_back(candidates[best]);
  }
  for (Index c = 1; Index(chosen.size()) <= count; ++c) {
    if (!taken[c]) chosen.push_back(candidates[c]);
  }
  return chosen;
}

// For each site s, bit k says whether the site s - lags[k] is in the lattice and observed.
std::vector<std::uint32_t> site_patterns(const Lags& lags, const Shape& offsets,
                                         const Shape& lattice, const Flags& observed) {
  std::vector<std::uint32_t> patterns(product(lattice));
  const Shape strides = strides_of(lattice);
  for (std::size_t k = 0; k < lags.size(); ++k) {
    Shape box = lattice;
    Index corner = 0;
    for (std::size_t axis = 0; axis < box.size(); ++axis) {
      box[axis] -= std::abs(lags[k][axis]);
      corner += std::max<Index>(lags[k][axis], 0) * strides[axis];
    }
    const Index length = std::exchange(box.back(), 1);
    for (const Index line : offsets_of(box, strides)) {
      for (Index s = corner + line; s < corner + line + length; ++s) {
        patterns[s] |= std::uint32_t(observed.empty() || observed[s - offsets[k]]) << k;
      }
    }
  }
  return patterns;
}

// One row of L. With the site itself ordered last, it is the last row of the inverse of the
// Cholesky factor of the pattern's `covariances`.
void pattern_weights(const Tensor<double>& covariances, std::uint32_t pattern, double* weights) {
  constexpr Index kMost = NeighbourFilter::kMostNeighbours + 1;
  std::array<Index, kMost> members;
  std::array<std::array<double, kMost>, kMost> upper;  // The factor, transposed.
  Index size = 0;
  for (Index k = covariances.shape(0) - 1; k >= 0; --k) {
    if ((pattern >> k & 1) != 0) members[size++] = k;
  }
  const double jitter = kJitter * covariances[0];
  std::array<double, kMost> reciprocals;  // Of the factor's diagonal.
  for (Index i = 0; i < size; ++i) {
    auto& row = upper[i];
    for (Index j = i; j < size; ++j) row[j] = covariances(members[i], members[j]);
    for (Index k = 0; k < i; ++k) {
      const double multiple = upper[k][i];
      for (Index j = i; j < size; ++j) row[j] -= multiple * upper[k][j];
    }
    reciprocals[i] = 1 / std::sqrt(std::max(row[i], 0.0) + jitter);
    for (Index j = i + 1; j < size; ++j) row[j] *= reciprocals[i];
  }
  for (Index i = size - 1; i >= 0; --i) {
    double sum = i == size - 1 ? 1 : 0;
    for (Index j = i + 1; j < size; ++j) sum -= upper[i][j] * weights[members[j]];
    weights[members[i]] = sum * reciprocals[i];
  }
}

}  // namespace

Shape NeighbourFilter::lags_needed(const Shape& span, const Shape& lattice) {
  Shape lags = search_radii(span, lattice);
  for (std::size_t i = 0; i < lags.size(); ++i) lags[i] = std::min(2 * lags[i], lattice[i] - 1);
  return lags;
}

double NeighbourFilter::bytes(Index sites, Index neighbours) {
  return double(sites) * (8.0 * double(neighbours) + 96);  // As if no two sites shared a pattern.
}

NeighbourFilter::NeighbourFilter(const Tensor<double>& table, const Shape& span,
                                 const Shape& lattice, const Flags& observed, Index neighbours)
    : sites_(product(lattice)) {
  check_memory(bytes(sites_, neighbours), "The innovations", "Use part of the field.");
  const Lags lags = select_lags(table, candidate_lags(search_radii(span, lattice)), neighbours);
  const Shape strides = strides_of(lattice);
  const Index size = Index(lags.size());
  Tensor<double> covariances({size, size});
  for (Index i = 0; i < size; ++i) {
    offsets_.push_back(
        std::inner_product(strides.begin(), strides.end(), lags[i].begin(), Index{0}));
    for (Index j = 0; j < size; ++j)
      covariances(i, j) = covariance_between(table, lags[i], lags[j]);
  }
  const auto distinct = find_runs(site_patterns(lags, offsets_, lattice, observed));
  const Index count = Index(distinct.size());
  weights_ = Tensor<double>({count, size});
  const double work = double(count * size * size * size);
  parallel_ranges(count, kLongestRun, work, [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) pattern_weights(covariances, distinct[p], &weights_(p, 0));
  });
}

// Fills in the runs, and returns the distinct patterns that they refer to.
std::vector<std::uint32_t> NeighbourFilter::find_runs(const std::vector<std::uint32_t>& patterns) {
  std::vector<std::uint32_t> distinct;
  std::unordered_map<std::uint32_t, Index> numbers;
  for (Index start = 0, end = 0; start < sites_; start = end) {
    const std::uint32_t pattern = patterns[start];
    while (end < std::min(sites_, start + kLongestRun) && patterns[end] == pattern) ++end;
    if ((pattern & 1) == 0) continue;
    const auto [entry, is_new] = numbers.try_emplace(pattern, Index(distinct.size()));
    if (is_new) distinct.push_back(pattern);
    runs_.push_back({start, end - start, entry->second});
  }
  return distinct;
}

// Calls add(weight, site, neighbour) for the entries of L. A short run visits absent neighbours
// too, whose weight is 0, since a test for them would be mispredicted.
template <typename Add>
void NeighbourFilter::for_each_entry(Add add) const {
  const Index size = Index(offsets_.size());
  const Index reach = *std::max_element(offsets_.begin(), offsets_.end());
  for (const Run& run : runs_) {
    const double* weights = &weights_(run.pattern, 0);
    const Index end = run.start + run.length;
    if (run.length <= kShortRun && run.start >= reach) {
      for (Index s = run.start; s < end; ++s) {
        for (Index k = 0; k < size; ++k) add(weights[k], s, s - offsets_[k]);
      }
      continue;
    }
    for (Index k = 0; k < size; ++k) {
      const double weight = weights[k];
      const Index offset = offsets_[k];
      if (weight == 0) continue;
      for (Index s = run.start; s < end; ++s) add(weight, s, s - offset);
    }
  }
}

void NeighbourFilter::apply(const double* __restrict x, double* __restrict out) const {
  std::fill_n(out, sites_, 0.0);
  for_each_entry([=](double weight, Index site, Index other) { out[site] += weight * x[other]; });
}

void NeighbourFilter::apply_transposed(const double* __restrict x, double* __restrict out) const {
  std::fill_n(out, sites_, 0.0);
  for_each_entry([=](double weight, Index site, Index other) { out[other] += weight * x[site]; });
}

Reals NeighbourFilter::variances() const {
  Reals out(sites_);
  for (const Run& run : runs_) {
    const double weight = weights_(run.pattern, 0);
    std::fill_n(&out[run.start], run.length, 1 / (weight * weight));
  }
  return out;
}

Reals NeighbourFilter::best_row() const {
  const Run& best = *std::max_element(runs_.begin(), runs_.end(), [&](const Run& a, const Run& b) {
    return weights_(a.pattern, 0) < weights_(b.pattern, 0);
  });
  Reals row(sites_);
  for (Index k = 0; k < weights_.shape(1); ++k) {
    const double weight = weights_(best.pattern, k);
    if (weight != 0) row[best.start - offsets_[k]] = weight;
  }
  return row;
}

}  // namespace fieldfit
