#include "fieldfit/network/site_colours.hpp"

#include <algorithm>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {

void colour_sites(const Network& network, Index count, Index* colours) {
  // Each mark is the site whose search last met that site or colour.
  std::vector<Index> site_mark(network.sites, -1), colour_mark(count, -1), queue;
  const auto searching = [&](Index met) { return met < count && Index(queue.size()) < 4 * count; };
  std::fill_n(colours, network.sites, -1);
  for (Index site = 0; site < network.sites; ++site) {
    Index met = 0, colour = site % count;
    queue.assign(1, site);
    site_mark[site] = site;
    for (Index head = 0; head < Index(queue.size()) && searching(met); ++head) {
      const Index from = queue[head];
      for (const WeightMatrix& matrix : network.matrices) {
        if (matrix.is_dense()) continue;
        for (Index k = matrix.starts[from]; k < matrix.starts[from + 1]; ++k) {
          const Index to = matrix.columns[k];
          if (site_mark[to] == site) continue;
          site_mark[to] = site;
          queue.push_back(to);
          if (colours[to] < 0 || colour_mark[colours[to]] == site) continue;
          colour_mark[colours[to]] = site;
          if (++met == count) colour = colours[to];
        }
      }
    }
    while (met < count && colour_mark[colour] == site) colour = (colour + 1) % count;
    colours[site] = colour;
    if (site % 1024 == 0) poll_interrupt();
  }
}

}  // namespace fieldfit
