#include "fieldfit/iterative/ordering.hpp"

#include <cstdlib>
#include <limits>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Site kNever = std::numeric_limits<Site>::max();
constexpr Index kTurns = 1 << kAxes;

}  // namespace

Ordering::Ordering(const Hierarchy& hierarchy, const Shape& lattice, const Roles& roles)
    : hierarchy_(hierarchy),
      lattice_{padded(lattice, 1)},
      has_given_(std::find(roles.begin(), roles.end(), Role::given) != roles.end()),
      levels_(roles.size()) {
  for (const Level& level : hierarchy.levels()) {
    Cells& cells = cells_.emplace_back();
    for (int axis = 0; axis < kAxes; ++axis) {
      cells.grid.sides[axis] = ((lattice_.sides[axis] - 1) >> level.shifts[axis]) + 1;
    }
    cells.kept.assign(cells.grid.size(), -1);
    for (const Stencil& stencil : level.stencils) {
      std::vector<Step>& steps = cells.steps.emplace_back();
      for (const Coordinates& offset : stencil) {
        Site radius = 0;
        for (int axis = 0; axis < kAxes; ++axis) {
          radius = std::max(radius, std::abs(offset[axis]));
          cells.radii[axis] = std::max(cells.radii[axis], std::abs(offset[axis]));
        }
        steps.push_back({Site(cells.grid.place(offset)), radius});
      }
    }
  }
  coarsen(roles);
  rank(roles);
}

// A cell keeps the first given site of the finer cells within it, or else their first site.
void Ordering::coarsen(const Roles& roles) {
  for (Site site = 0; site < Site(roles.size()); ++site) {
    if (roles[site] != Role::absent) cells_[0].kept[site] = site;
  }
  for (std::size_t level = 1; level < cells_.size(); ++level) {
    const Cells& fine = cells_[level - 1];
    Cells& coarse = cells_[level];
    const int doubled = hierarchy_.levels()[level - 1].doubled;
    Coordinates at{};
    for (Index cell = 0; cell < fine.grid.size(); ++cell, fine.grid.advance(at)) {
      const Site site = fine.kept[cell];
      if (site < 0) continue;
      Coordinates parent = at;
      for (int axis = 0; axis < kAxes; ++axis) parent[axis] >>= doubled >> axis & 1;
      Site& kept = coarse.kept[coarse.grid.place(parent)];
      if (kept < 0 || (roles[site] == Role::given && roles[kept] != Role::given)) kept = site;
    }
    for (const Site site : coarse.kept) {
      if (site >= 0) levels_[site] = std::uint8_t(level);
    }
    poll_interrupt();
  }
}

// By level from the coarsest, then by turn, and then by cell in C order: a counting sort.
void Ordering::rank(const Roles& roles) {
  ranks_.assign(roles.size(), kNever);
  Site next = 1;
  for (std::size_t number = cells_.size(); number-- > 0;) {
    const Level& level = hierarchy_.levels()[number];
    const Cells& cells = cells_[number];
    const auto for_each_site = [&](auto visit) {
      Coordinates at{};
      for (Index cell = 0; cell < cells.grid.size(); ++cell, cells.grid.advance(at)) {
        const Site site = cells.kept[cell];
        if (site >= 0 && levels_[site] == number) visit(site, level.turns[level.parity(at)]);
      }
    };
    std::array<Site, kTurns> starts{};
    for_each_site([&](Site /*site*/, int turn) { ++starts[turn]; });
    for (Site& start : starts) next += std::exchange(start, next);
    for_each_site([&](Site site, int turn) {
      ranks_[site] = roles[site] == Role::given ? 0 : starts[turn]++;
    });
    poll_interrupt();
  }
}

// Adds the earlier sites in the first so many `cells` of a level's stencil, until `wanted` are
// found.
void Ordering::scan(std::size_t level, Site site, const Coordinates& at, Index cells, Index wanted,
                    std::vector<Site>& found) const {
  const Level& nested = hierarchy_.levels()[level];
  const auto& [grid, kept, by_parity, radii] = cells_[level];
  const Coordinates cell = nested.cell_of(at);
  const int parity = nested.parity(cell);
  Site room = kNever;  // Steps up to this long stay on the grid.
  for (int axis = 0; axis < kAxes; ++axis) {
    const Site to_edge = std::min(cell[axis], grid.sides[axis] - 1 - cell[axis]);
    if (to_edge < radii[axis]) room = std::min(room, to_edge);
  }
  const std::vector<Step>& steps = by_parity[parity];
  const Site *centre = &kept[grid.place(cell)], own_rank = ranks_[site];
  const auto before = Index(found.size());
  Index count = before;
  found.resize(std::max(wanted, before));
  cells = std::min(cells, Index(steps.size()));
  for (Index i = 0; i < cells && count < wanted; ++i) {
    if (steps[i].radius > room && !grid.contains(cell, nested.stencils[parity][i])) continue;
    const Site other = centre[steps[i].offset];
    if (other < 0 || ranks_[other] >= own_rank) continue;
    const auto known = found.begin() + before;
    if (before == 0 || std::find(found.begin(), known, other) == known) found[count++] = other;
  }
  found.resize(count);
}

void Ordering::find_neighbours(Site site, const Coordinates& at, std::vector<Site>& found) const {
  const Index wanted = hierarchy_.neighbours();
  const std::size_t own = levels_[site];
  found.clear();
  for (std::size_t level = own; level < cells_.size() && Index(found.size()) < wanted; ++level) {
    scan(level, site, at, kNever, wanted, found);
  }
  if (!has_given_ || own == 0) return;

  // Given sites may lie much nearer than the cells of the site's own level can show.
  for (std::size_t level = 0; level < own; ++level) {
    scan(level, site, at, wanted, Index(found.size()) + wanted, found);
  }
  if (Index(found.size()) <= wanted) return;
  std::vector<std::pair<double, Site>> by_distance;
  for (const Site other : found) {
    Coordinates lag = lattice_.at(other);
    for (int axis = 0; axis < kAxes; ++axis) lag[axis] -= at[axis];
    by_distance.emplace_back(hierarchy_.squared_distance(lag), other);
  }
  std::sort(by_distance.begin(), by_distance.end());
  found.resize(wanted);
  for (Index i = 0; i < wanted; ++i) found[i] = by_distance[i].second;
}

}  // namespace fieldfit
