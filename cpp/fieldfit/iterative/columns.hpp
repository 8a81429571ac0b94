// Fields packed four to a LaneField, and sums over their sites that do not depend on the threads.
#pragma once

#include "fieldfit/support/lanes.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {

// Field i is lane i % 4 of pack i / 4. Lanes past the last field are 0.
using Packs = std::vector<LaneField>;

inline Index packs_for(Index fields) { return (fields + kLanes - 1) / kLanes; }

// For `fields` of shape (count, *lattice), and the reverse.
Packs packed(const Tensor<double>& fields);
Tensor<double> unpacked(const Packs& packs, const Shape& shape);

// G[a, b] = left_a' right_b, for the first so many fields of each.
Tensor<double> inner_products(const Packs& left, Index rows, const Packs& right, Index count);

// One pack of the combinations of fields that the `rows`, of shape (count, fields), give.
LaneField combinations(const Tensor<double>& rows, Index pack, const Packs& packs);

// The sum of squares of each field in a pack.
Lanes squares_of(const LaneField& x);

// Calls term(site) for each site, and returns the sum of its values.
template <typename Term>
Lanes sum_over_sites(Index sites, Term term) {
  constexpr Index kSitesPerTask = 1 << 13;
  Buffer<Lanes> sums((sites + kSitesPerTask - 1) / kSitesPerTask);
  parallel_ranges(sites, kSitesPerTask, 40 * double(sites), [&](Index begin, Index end) {
    Lanes sum{};
    for (Index site = begin; site < end; ++site) sum += term(site);
    sums[begin / kSitesPerTask] = sum;
  });
  Lanes total{};
  for (const Lanes& sum : sums) total += sum;
  return total;
}

// Calls visit(site) for each site.
template <typename Visit>
void for_each_site(Index sites, Visit visit) {
  sum_over_sites(sites, [&](Index site) {
    visit(site);
    return Lanes{};
  });
}

}  // namespace fieldfit
