#include "fieldfit/iterative/prediction.hpp"

#include "fieldfit/iterative/filter.hpp"
#include "fieldfit/iterative/signs.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// Draws need only a few digits, so they are single precision, and one pass over the filter
// takes 32.
constexpr Index kDrawsPerPass = 32;
using Draws = Eigen::Array<float, kDrawsPerPass, 1>;
constexpr Index kPassesPerRound =
    8;  // Those that threads may take at once, each with its own sums.

// The recursion error = deviation * e + sum(weight * earlier error), over the predicted sites.
struct ErrorRecursion {
  struct Term {
    Site earlier;  // A place in `sites`.
    float weight;
  };

  explicit ErrorRecursion(const Filter& filter) {
    const Neighbourhoods& plan = filter.neighbourhoods();
    sites = plan.by_pattern;
    std::sort(sites.begin(), sites.end(),
              [&](Site a, Site b) { return plan.ranks[a] < plan.ranks[b]; });
    std::vector<Site> places(plan.size(), -1);
    terms.reserve(sites.size() * (plan.width - 1));
    for (const Site site : sites) {
      const Site pattern = plan.pattern_of[site];
      const double* weights = filter.weights_of(pattern);
      for (Index k = 1; k < plan.patterns[pattern].size; ++k) {
        const Site earlier = places[site + plan.offsets_of(pattern)[k]];
        if (earlier >= 0) terms.push_back({earlier, float(-weights[k] / weights[0])});
      }
      places[site] = Site(deviations.size());
      deviations.push_back(1 / weights[0]);
      ends.push_back(Index(terms.size()));
      if (ends.size() % 4096 == 0) poll_interrupt();
    }
  }

  // Adds the squares of what each site inherits, in one pass of draws, in units of `unit`.
  void add_squares(Index pass, double unit, double* sums) const {
    Buffer<float> errors(sites.size() * kDrawsPerPass);
    const auto of_site = [&](Index place) {
      return Eigen::Map<Draws>(&errors[place * kDrawsPerPass]);
    };
    Index term = 0;
    for (Index place = 0; place < Index(sites.size()); ++place) {
      Draws inherited = Draws::Zero(), signs;
      for (; term < ends[place]; ++term)
        inherited += terms[term].weight * of_site(terms[term].earlier);
      sums[place] += inherited.square().sum();
      const auto bits = std::uint32_t(random_bits(sites[place], pass));
      for (std::uint32_t i = 0; i < kDrawsPerPass; ++i) signs[i] = (bits >> i & 1U) != 0 ? 1 : -1;
      of_site(place) = inherited + float(deviations[place] / unit) * signs;
      if (place % 4096 == 0) poll_interrupt();
    }
  }

  std::vector<Site> sites;  // In their order.
  Reals deviations;
  Shape ends;  // Of each site's terms.
  Buffer<Term> terms;
};

}  // namespace

std::pair<Tensor<double>, Tensor<double>> filtered_innovations(NeighbourhoodsPtr neighbourhoods,
                                                               const Tensor<double>& table,
                                                               const Tensor<double>& x) {
  const Filter filter(std::move(neighbourhoods), table, Filter::kJitter);
  const Neighbourhoods& plan = filter.neighbourhoods();
  Reals white;
  filter.apply(Reals(x.begin(), x.end()), white);
  Tensor<double> variances(plan.lattice);
  for (const Site site : plan.by_pattern) {
    const double weight = *filter.weights_of(plan.pattern_of[site]);
    variances[site] = 1 / (weight * weight);
  }
  return {Tensor<double>(plan.lattice, white.data()), std::move(variances)};
}

Tensor<double> filtered_variances(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& table,
                                  Index draws) {
  Tensor<double> variances(neighbourhoods->lattice);
  const ErrorRecursion recursion(Filter(std::move(neighbourhoods), table, Filter::kJitter));
  const auto count = Index(recursion.sites.size());
  if (count == 0) return variances;
  const double unit = recursion.deviations[0];  // So that single precision has the range.
  const Index rounds = (draws - 1) / (kPassesPerRound * kDrawsPerPass) + 1;
  Tensor<double> sums({kPassesPerRound, count});
  const auto work = double(kPassesPerRound * kDrawsPerPass) * double(recursion.terms.size());
  for (Index round = 0; round < rounds; ++round) {
    parallel_for(kPassesPerRound, work, [&](Index pass) {
      recursion.add_squares(round * kPassesPerRound + pass, unit, sums.slice(pass));
    });
  }
  const double share = unit * unit / double(rounds * kPassesPerRound * kDrawsPerPass);
  for (Index place = 0; place < count; ++place) {
    const double own = recursion.deviations[place];
    variances[recursion.sites[place]] = own * own + share * as_matrix(sums).col(place).sum();
  }
  return variances;
}

}  // namespace fieldfit
