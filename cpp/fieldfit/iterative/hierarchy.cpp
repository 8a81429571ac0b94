#include "fieldfit/iterative/hierarchy.hpp"

#include <cmath>
#include <cstdlib>
#include <set>

#include "fieldfit/iterative/selection.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// A stencil holds this many cells for each neighbour. That finds them all with 70% random gaps, and
// with more the search goes on at the next level.
constexpr Index kCellsPerNeighbour = 6;
// By the number of axes: the longest lags whose covariances give each axis's length.
constexpr std::array<Index, kAxes + 1> kSpacingLags{0, 2, 32, 12, 6};
constexpr Index kLargestTable = 1 << 18;  // Entries. Selection gains little on coarser levels.
constexpr double kUncorrelated = 0.05;    // Smaller correlations say nothing of an axis's length.

// -log |correlation| at the lags 0, 1, ... along an axis, made to rise.
Reals decay_along(const LagTable& table, int axis) {
  Reals decay{0.0};
  for (Coordinates lag{}; ++lag[axis] <= table.max_lag()[axis];) {
    const double correlation = std::abs(table(lag) / table({}));
    decay.push_back(std::max(decay.back(), -std::log(std::max(correlation, kUncorrelated))));
  }
  return decay;
}

// One over the lag at which each axis has decayed as far as the roughest does in two steps.
std::array<double, kAxes> axis_spacing(const LagTable& table) {
  std::array<Reals, kAxes> decays;
  double goal = 0;
  for (int axis = 0; axis < kAxes; ++axis) {
    decays[axis] = decay_along(table, axis);
    goal = std::max(goal, decays[axis][std::min<std::size_t>(2, decays[axis].size() - 1)]);
  }
  std::array<double, kAxes> spacing{1, 1, 1, 1};
  for (int axis = 0; axis < kAxes && goal > 0; ++axis) {
    const Reals& decay = decays[axis];
    if (decay.size() == 1) continue;
    // Beyond the table, its last step is continued.
    const auto past = std::lower_bound(decay.begin() + 1, decay.end() - 1, goal);
    const double rise = std::max(past[0] - past[-1], 1e-3 * goal);
    spacing[axis] = 1 / (double(past - decay.begin()) + (goal - past[0]) / rise);
  }
  return spacing;
}

// Adds the offsets up to `span` on each axis, which hold any seasonal lags of the model.
void add_cells_within(Coordinates span, const Coordinates& sides, Stencil& pool) {
  const std::set<Coordinates> known(pool.begin(), pool.end());
  Grid box{};
  for (int axis = 0; axis < kAxes; ++axis) {
    span[axis] = std::min(span[axis], sides[axis] - 1);
    box.sides[axis] = 2 * span[axis] + 1;
  }
  for (Index place = 0; place < box.size(); ++place) {
    const Coordinates offset = difference(box.at(place), span);
    if (known.count(offset) == 0) pool.push_back(offset);
  }
}

}  // namespace

Hierarchy::Hierarchy(const Spectrum& spectrum, const Shape& lattice, Index neighbours,
                     double largest_cell)
    : ndim_(Index(lattice.size())), neighbours_(neighbours) {
  Shape max_lag = longest_lags(lattice);
  const auto axes = std::count_if(lattice.begin(), lattice.end(), [](Index n) { return n > 1; });
  for (Index& lag : max_lag) lag = std::min(lag, kSpacingLags.at(axes));
  spacing_ = axis_spacing(LagTable(spectrum, max_lag));
  nest(padded(lattice, 1), largest_cell);
  choose_stencils(spectrum, lattice);
}

void Hierarchy::nest(const Coordinates& sides, double largest_cell) {
  Coordinates shifts{};
  for (double volume = 1; levels_.empty() || levels_.back().doubled != 0;) {
    std::array<double, kAxes> steps{};
    for (int axis = 0; axis < kAxes; ++axis) {
      const bool is_whole = (sides[axis] - 1) >> shifts[axis] == 0;
      steps[axis] = is_whole ? INFINITY : std::ldexp(spacing_[axis], shifts[axis]);
    }
    const double shortest = *std::min_element(steps.begin(), steps.end());
    Level& level = levels_.emplace_back(Level{shifts, 0, {}, {}});
    for (int axis = 0; axis < kAxes; ++axis) {
      if (!(steps[axis] < std::sqrt(2) * shortest)) continue;
      level.doubled |= 1 << axis;
      ++shifts[axis];
      volume *= 2;
    }
    if (volume > largest_cell) level.doubled = 0;

    std::vector<std::pair<double, int>> parities;
    for (int parity = 0; parity <= level.doubled; ++parity) {
      const Coordinates odd{parity & 1, parity >> 1 & 1, parity >> 2 & 1, parity >> 3 & 1};
      if ((parity & ~level.doubled) == 0) {
        parities.emplace_back(-squared_distance(level.lag_of(odd)), parity);
      }
    }
    std::sort(parities.begin(), parities.end());
    for (std::size_t turn = 0; turn < parities.size(); ++turn) {
      level.turns[parities[turn].second] = int(turn);
    }
  }
}

// The fine levels, which hold nearly all the sites, get neighbours that are selected for the model.
// On coarser ones that would take too large a table, and the nearest cells are used.
void Hierarchy::choose_stencils(const Spectrum& spectrum, const Shape& lattice) {
  const Coordinates sides = padded(lattice, 1);
  std::vector<Stencil> pools;  // Of the levels whose neighbours are selected.
  Coordinates max_lag{};
  for (Level& level : levels_) {
    Stencil pool = nearest_cells(level, sides, kCellsPerNeighbour * neighbours_);
    level.stencils.assign(level.doubled + 1, pool);
    if (pools.size() != std::size_t(&level - levels_.data())) continue;
    if (pools.empty()) add_cells_within(padded(spectrum.span(), 0), sides, pool);
    Coordinates longer = max_lag;
    for (const Coordinates& offset : pool) {
      const Coordinates lag = level.lag_of(offset);
      for (int axis = 0; axis < kAxes; ++axis) {
        longer[axis] = std::max(longer[axis], 2 * std::abs(lag[axis]));
      }
    }
    if (!pools.empty() && product(centred_shape(unpadded(longer, ndim_))) > kLargestTable) continue;
    max_lag = longer;
    pools.push_back(std::move(pool));
  }
  const LagTable table(spectrum, unpadded(max_lag, ndim_));
  const double work = double(pools.size() * pools[0].size()) * std::pow(neighbours_, 2);
  parallel_for(Index(pools.size()), work, [&](Index number) {
    Level& level = levels_[number];
    for (int parity = 0; parity <= level.doubled; ++parity) {
      if ((parity & ~level.doubled) != 0) continue;
      put_best_first(pools[number], level, parity, table, neighbours_, level.stencils[parity]);
    }
  });
}

double Hierarchy::squared_distance(const Coordinates& lag) const {
  double sum = 0;
  for (int axis = 0; axis < kAxes; ++axis) {
    const double distance = lag[axis] * spacing_[axis];
    sum += distance * distance;
  }
  return sum;
}

// The offsets of the `count` nearest cells, or of all those that the lattice has room for.
Stencil Hierarchy::nearest_cells(const Level& level, const Coordinates& sides, Index count) const {
  std::vector<std::pair<double, Coordinates>> found;
  for (double radius = *std::min_element(spacing_.begin(), spacing_.end());; radius *= 1.5) {
    Grid box{};
    bool is_whole = true;
    for (int axis = 0; axis < kAxes; ++axis) {
      const double most = (sides[axis] - 1) >> level.shifts[axis];
      const double cells = radius / std::ldexp(spacing_[axis], level.shifts[axis]);
      box.sides[axis] = 2 * Site(std::min(most, cells)) + 1;
      is_whole &= cells >= most;
    }
    found.clear();
    Coordinates at{};
    for (Index place = 0; place < box.size(); ++place, box.advance(at)) {
      Coordinates offset{};
      for (int axis = 0; axis < kAxes; ++axis) offset[axis] = at[axis] - box.sides[axis] / 2;
      const double distance = squared_distance(level.lag_of(offset));
      if (distance > 0 && (is_whole || distance <= radius * radius))
        found.emplace_back(distance, offset);
    }
    if (is_whole || Index(found.size()) >= count) break;
  }
  std::sort(found.begin(), found.end());
  Stencil stencil;
  for (Index i = 0; i < std::min(count, Index(found.size())); ++i)
    stencil.push_back(found[i].second);
  return stencil;
}

Shape Hierarchy::coarsest_cell() const {
  Coordinates sides = levels_.back().shifts;
  for (Site& side : sides) side = 1 << side;
  return unpadded(sides, ndim_);
}

Shape Hierarchy::halo() const {
  Shape halo(ndim_, 0);
  const Shape cell = coarsest_cell();
  for (const Level& level : levels_) {
    for (const Stencil& stencil : level.stencils) {
      for (const Coordinates& offset : stencil) {
        for (Index axis = 0; axis < ndim_; ++axis) {
          const Index place = kAxes - ndim_ + axis;
          const Index sites = Index{std::abs(offset[place])} << level.shifts[place];
          halo[axis] = std::max(halo[axis], (sites + cell[axis] - 1) / cell[axis] * cell[axis]);
        }
      }
    }
  }
  return halo;
}

}  // namespace fieldfit
