// Where the neighbour filter's entries lie: all of it that does not change with the parameters.
// Sites whose neighbours lie at the same lags share a pattern, and so a row of weights.
#pragma once

#include "fieldfit/iterative/ordering.hpp"

namespace fieldfit {

struct Pattern {
  Site example;          // The first site that has it.
  Site size;             // Its members: the site itself, and then the neighbours.
  Site lowest, highest;  // Among their offsets.
  Site sites;            // How many have it.
};

// Some sites of one pattern: few enough to be one thread's task.
struct Group {
  Site pattern, begin, end;  // The range is in `by_pattern`.
};

struct Neighbourhoods {
  Neighbourhoods(const Hierarchy& hierarchy, Shape shape, const Roles& roles);

  Index size() const { return Index(pattern_of.size()); }
  Index predicted() const { return Index(by_pattern.size()); }
  const Site* offsets_of(Index pattern) const { return &offsets[pattern * width]; }

  Shape lattice;
  Index width;  // The most members that a pattern may have.
  std::vector<Pattern> patterns;
  Buffer<Site> offsets;  // (patterns, width): from the site to each member, and then zeros.

  std::vector<Site> pattern_of;  // For each site; -1 if it is not predicted.
  std::vector<Site> ranks;       // As in Ordering.
  std::vector<Site> by_pattern;  // The predicted sites.
  std::vector<Group> groups;

  // The longest lags within any pattern. In the centred table with these lags, the lag between two
  // members lies as far from the middle as their `positions` lie apart.
  Shape max_lag;
  Buffer<Index> positions;
};

}  // namespace fieldfit
