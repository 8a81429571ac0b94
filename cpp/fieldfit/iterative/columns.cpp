#include "fieldfit/iterative/columns.hpp"

namespace fieldfit {

Packs packed(const Tensor<double>& fields) {
  const Index count = fields.shape(0), sites = fields.slice_size();
  check_memory(32 * double(packs_for(count)) * double(sites), "The fields", "Use fewer of them.");
  Packs packs(packs_for(count));
  for (Index i = 0; i < count; ++i) {
    LaneField& pack = packs[i / kLanes];
    pack.resize(sites);
    const double* field = fields.slice(i);
    for_each_site(sites, [&](Index site) { pack[site][i % kLanes] = field[site]; });
  }
  return packs;
}

Tensor<double> unpacked(const Packs& packs, const Shape& shape) {
  Tensor<double> fields(shape);
  for (Index i = 0; i < shape[0]; ++i) {
    double* field = fields.slice(i);
    const LaneField& pack = packs[i / kLanes];
    for_each_site(fields.slice_size(), [&](Index site) { field[site] = pack[site][i % kLanes]; });
  }
  return fields;
}

Tensor<double> inner_products(const Packs& left, Index rows, const Packs& right, Index count) {
  Tensor<double> products({rows, count});
  for (Index a = 0; a < rows; ++a) {
    const LaneField& own = left[a / kLanes];
    for (Index first = 0; first < count; first += kLanes) {
      const LaneField& others = right[first / kLanes];
      const Lanes sums = sum_over_sites(
          Index(own.size()), [&](Index site) { return own[site][a % kLanes] * others[site]; });
      for (Index b = first; b < std::min(count, first + kLanes); ++b)
        products(a, b) = sums[b - first];
    }
  }
  return products;
}

Lanes squares_of(const LaneField& x) {
  return sum_over_sites(Index(x.size()), [&](Index site) { return x[site] * x[site]; });
}

LaneField combinations(const Tensor<double>& rows, Index pack, const Packs& packs) {
  Buffer<Lanes> factors(rows.shape(1));
  for (Index row = pack * kLanes; row < std::min(rows.shape(0), (pack + 1) * kLanes); ++row) {
    for (Index i = 0; i < rows.shape(1); ++i) factors[i][row % kLanes] = rows(row, i);
  }
  LaneField out(packs[0].size());
  for_each_site(Index(out.size()), [&](Index site) {
    for (Index i = 0; i < rows.shape(1); ++i) {
      out[site] += factors[i] * packs[i / kLanes][site][i % kLanes];
    }
  });
  return out;
}

}  // namespace fieldfit
