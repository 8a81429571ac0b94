#include "fieldfit/iterative/neighbourhoods.hpp"

#include <limits>

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kSitesPerTask = 1 << 14;
constexpr Site kSitesPerGroup = 2048;
constexpr double kSearchWork = 40;  // For each neighbour of a site.

// Distinct patterns, numbered as they first appear: a hash table with open addressing.
class PatternSet {
 public:
  explicit PatternSet(Index width) : width_(width), slots_(64, -1) {}

  // `hash` is of the members' lags, which tell patterns apart where offsets wrap round an axis.
  Site number_of(std::uint64_t hash, const Site* members, const Pattern& pattern) {
    std::size_t slot = first_slot(hash);
    for (; slots_[slot] >= 0; slot = (slot + 1) & (slots_.size() - 1)) {
      const Site known = slots_[slot];
      if (hashes[known] == hash &&
          std::equal(members, members + width_, &offsets[known * width_])) {
        patterns[known].sites += pattern.sites;
        return known;
      }
    }
    const Site number = slots_[slot] = Site(patterns.size());
    patterns.push_back(pattern);
    hashes.push_back(hash);
    offsets.insert(offsets.end(), members, members + width_);
    if (2 * patterns.size() > slots_.size()) grow();
    return number;
  }

  std::vector<Pattern> patterns;
  std::vector<std::uint64_t> hashes;
  Buffer<Site> offsets;

 private:
  std::size_t first_slot(std::uint64_t hash) const {
    return (hash * 0x9E3779B97F4A7C15U >> 32U) & (slots_.size() - 1);
  }

  void grow() {
    slots_.assign(4 * slots_.size(), -1);
    for (Site number = 0; number < Site(hashes.size()); ++number) {
      std::size_t slot = first_slot(hashes[number]);
      while (slots_[slot] >= 0) slot = (slot + 1) & (slots_.size() - 1);
      slots_[slot] = number;
    }
  }

  Index width_;
  std::vector<Site> slots_;
};

// Each site's place in a grid whose sides are at least as long as the lattice's, or at least longer
// than the lags that will be taken.
Buffer<Index> places_in(const Grid& wider, const Grid& lattice) {
  Buffer<Index> places(lattice.size());
  Coordinates at{};
  for (Index& place : places) {
    place = wider.place(at);
    lattice.advance(at);
  }
  return places;
}

// The patterns of one range of sites, and the longest lags within them.
struct Found {
  PatternSet set;
  Coordinates max_lag{};
};

// The extent of a pattern on each axis.
void widen(Coordinates& max_lag, const Grid& lattice, const Coordinates& at,
           const std::vector<Site>& neighbours) {
  Coordinates low = at, high = at;
  for (const Site other : neighbours) {
    const Coordinates there = lattice.at(other);
    for (int axis = 0; axis < kAxes; ++axis) {
      low[axis] = std::min(low[axis], there[axis]);
      high[axis] = std::max(high[axis], there[axis]);
    }
  }
  for (int axis = 0; axis < kAxes; ++axis) {
    max_lag[axis] = std::max(max_lag[axis], high[axis] - low[axis]);
  }
}

// Fills in `pattern_of` with numbers that hold within each range of sites.
std::vector<Found> search(const Ordering& ordering, const Roles& roles, Neighbourhoods& out) {
  const Grid lattice{padded(out.lattice, 1)};
  const Buffer<Index> places =
      places_in({padded(centred_shape(longest_lags(out.lattice)), 1)}, lattice);
  std::vector<Found> ranges((out.size() + kSitesPerTask - 1) / kSitesPerTask,
                            {PatternSet(out.width)});
  const double work = kSearchWork * double(out.size() * out.width);
  parallel_ranges(out.size(), kSitesPerTask, work, [&](Index begin, Index end) {
    auto& [set, max_lag] = ranges[begin / kSitesPerTask];
    std::vector<Site> neighbours, members(out.width);
    Coordinates at = lattice.at(begin);
    for (auto site = Site(begin); site < end; ++site, lattice.advance(at)) {
      if (roles[site] != Role::predicted) continue;
      ordering.find_neighbours(site, at, neighbours);
      Pattern pattern{site, 1, 0, 0, 1};
      std::uint64_t hash = 0;
      for (const Site other : neighbours) {
        const Site offset = members[pattern.size++] = other - site;
        pattern.lowest = std::min(pattern.lowest, offset);
        pattern.highest = std::max(pattern.highest, offset);
        hash = (hash + std::uint64_t(places[other] - places[site])) * 0xD1342543DE82EF95U;
      }
      std::fill(members.begin() + pattern.size, members.end(), 0);
      const Site number = out.pattern_of[site] = set.number_of(hash, members.data(), pattern);
      if (set.patterns[number].example == site) widen(max_lag, lattice, at, neighbours);
    }
  });
  return ranges;
}

// Numbers the patterns over the whole lattice.
void merge(std::vector<Found> ranges, Neighbourhoods& out) {
  PatternSet all(out.width);
  Coordinates longest{};
  std::size_t most = 0;
  for (const Found& range : ranges) most += range.set.offsets.size();
  all.offsets.reserve(most);
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const auto [set, max_lag] = std::move(ranges[i]);
    std::vector<Site> numbers(set.patterns.size());
    for (std::size_t p = 0; p < numbers.size(); ++p) {
      numbers[p] = all.number_of(set.hashes[p], &set.offsets[p * out.width], set.patterns[p]);
    }
    const Index begin = Index(i) * kSitesPerTask;
    for (Index site = begin; site < std::min(out.size(), begin + kSitesPerTask); ++site) {
      if (out.pattern_of[site] >= 0) out.pattern_of[site] = numbers[out.pattern_of[site]];
    }
    for (int axis = 0; axis < kAxes; ++axis) longest[axis] = std::max(longest[axis], max_lag[axis]);
    poll_interrupt();
  }
  out.patterns = std::move(all.patterns);
  out.offsets = std::move(all.offsets);
  out.max_lag = unpadded(longest, Index(out.lattice.size()));
}

void group(Neighbourhoods& out) {
  std::vector<Site> next;
  Site total = 0;
  for (const Pattern& pattern : out.patterns) {
    const auto number = Site(next.size());
    next.push_back(total);
    total += pattern.sites;
    for (Index begin = next.back(); begin < total; begin += kSitesPerGroup) {
      out.groups.push_back(
          {number, Site(begin), Site(std::min<Index>(total, begin + kSitesPerGroup))});
    }
  }
  out.by_pattern.resize(total);
  for (Site site = 0; site < out.size(); ++site) {
    if (out.pattern_of[site] >= 0) out.by_pattern[next[out.pattern_of[site]]++] = site;
  }
}

}  // namespace

Neighbourhoods::Neighbourhoods(const Hierarchy& hierarchy, Shape shape, const Roles& roles)
    : lattice(std::move(shape)), width(hierarchy.neighbours() + 1) {
  if (roles.size() >= std::numeric_limits<Site>::max() / 2) {
    throw LimitError("The neighbour filter takes at most a billion sites. Use part of the field.");
  }
  const auto count = double(std::count(roles.begin(), roles.end(), Role::predicted));
  // As if no two sites shared a pattern.
  check_memory(40 * double(roles.size()) + 8 * count * double(width), "The neighbour filter",
               "Use part of the field, or fewer neighbours.");
  pattern_of.assign(roles.size(), -1);
  const Ordering ordering(hierarchy, lattice, roles);
  merge(search(ordering, roles, *this), *this);
  group(*this);
  ranks = ordering.ranks();
  positions = places_in({padded(centred_shape(max_lag), 1)}, {padded(lattice, 1)});
}

}  // namespace fieldfit
