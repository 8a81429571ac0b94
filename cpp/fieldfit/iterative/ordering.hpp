// An order of the sites from coarse to fine, and each site's earlier neighbours in it.
//
// Every cell of every level keeps one of its sites. A site belongs to the coarsest level at which a
// cell keeps it, and the levels come in turn, so the first sites are spread over the whole lattice.
#pragma once

#include "fieldfit/iterative/hierarchy.hpp"

namespace fieldfit {

enum class Role : std::uint8_t {
  absent,
  predicted,  // From its earlier neighbours.
  given,      // It comes before all the others, and is not predicted.
  halo,       // It takes its place in the order, but another tile predicts it.
};

using Roles = std::vector<Role>;  // One for each site, in C order.

class Ordering {
 public:
  // The hierarchy must outlive it.
  Ordering(const Hierarchy& hierarchy, const Shape& lattice, const Roles& roles);

  // Each site's place in the order. It is the same for all the given sites.
  const std::vector<Site>& ranks() const { return ranks_; }

  // Overwrites `found` with the site's neighbours, which are fewer than the hierarchy asks for only
  // if no more lie within its stencils.
  void find_neighbours(Site site, const Coordinates& at, std::vector<Site>& found) const;

 private:
  // A stencil on one level's grid. `radius` is a step's longest offset on any axis.
  struct Step {
    Site offset, radius;
  };

  struct Cells {
    Grid grid;
    std::vector<Site> kept;                // Each cell's site, or -1.
    std::vector<std::vector<Step>> steps;  // For each parity.
    Coordinates radii;                     // The longest offsets of any stencil.
  };

  void coarsen(const Roles& roles);
  void rank(const Roles& roles);
  void scan(std::size_t level, Site site, const Coordinates& at, Index cells, Index wanted,
            std::vector<Site>& found) const;

  const Hierarchy& hierarchy_;
  Grid lattice_;
  bool has_given_;
  std::vector<Cells> cells_;  // For each level.
  std::vector<std::uint8_t> levels_;
  std::vector<Site> ranks_;
};

}  // namespace fieldfit
