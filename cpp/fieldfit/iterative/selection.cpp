#include "fieldfit/iterative/selection.hpp"

#include <cmath>
#include <set>

#include "fieldfit/support/lags.hpp"

namespace fieldfit {
namespace {

constexpr double kLeastVariance = 1e-12;  // Of the field's: a smaller one is lost in rounding.
// A cell that explains less than this share of the remaining variance gives way to a nearer one,
// which matters more when other neighbours are missing.
constexpr double kLeastGain = 1e-6;

// Whether the cell at this offset comes before one of this parity, on a complete lattice. An even
// cell's site belongs to a coarser level, unless this is the coarsest.
bool is_earlier(const Coordinates& offset, const Level& level, int parity) {
  const int other = level.parity(offset) ^ parity;
  if (other == parity) return offset < Coordinates{};
  return other == 0 || level.turns[other] < level.turns[parity];
}

// The places among `lags` of those that predict lag 0 best, by a pivoted Cholesky factorisation.
Shape forward_selection(const std::vector<Coordinates>& lags, const LagTable& table, Index count) {
  const auto size = Index(lags.size());
  const double least = kLeastVariance * table({});
  // Given the lags chosen so far: the variance at lag 0, each candidate's, and their covariances.
  double remaining = table({});
  Reals variances(size, remaining), covariances(size);
  for (Index c = 0; c < size; ++c) covariances[c] = table(lags[c]);
  Tensor<double> factor({count, size});
  Shape chosen;
  for (Index k = 0; k < count && remaining > least; ++k) {
    Index best = -1;
    double gain = kLeastGain * remaining;
    for (Index c = 0; c < size; ++c) {
      // A tie goes to the nearer cell, whatever the rounding.
      if (variances[c] > least && covariances[c] * covariances[c] > 1.001 * gain * variances[c]) {
        gain = covariances[c] * covariances[c] / variances[c];
        best = c;
      }
    }
    if (best < 0) break;
    double* row = factor.slice(k);
    for (Index c = 0; c < size; ++c) row[c] = table(difference(lags[c], lags[best]));
    for (Index j = 0; j < k; ++j) {
      const double *earlier = factor.slice(j), multiple = earlier[best];
      for (Index c = 0; c < size; ++c) row[c] -= multiple * earlier[c];
    }
    const double pivot = std::sqrt(variances[best]), own = covariances[best] / pivot;
    for (Index c = 0; c < size; ++c) {
      row[c] /= pivot;
      variances[c] -= row[c] * row[c];
      covariances[c] -= row[c] * own;
    }
    variances[best] = 0;
    remaining -= gain;
    chosen.push_back(best);
  }
  return chosen;
}

}  // namespace

LagTable::LagTable(const Spectrum& spectrum, const Shape& max_lag)
    : values_(resize_lags(spectrum.coefficients({Kind::covariance, max_lag}).values, max_lag)),
      max_lag_(padded(max_lag, 0)),
      grid_{padded(values_.shape(), 1)} {}

void put_best_first(const Stencil& pool, const Level& level, int parity, const LagTable& table,
                    Index count, Stencil& stencil) {
  Stencil candidates, best;
  std::vector<Coordinates> lags;
  for (const Coordinates& offset : pool) {
    if (!is_earlier(offset, level, parity)) continue;
    candidates.push_back(offset);
    lags.push_back(level.lag_of(offset));
  }
  // A near cell that would come later may hold a given site, or one that gaps have made coarser.
  for (Index i = 0; i < std::min(count / 2, Index(stencil.size())); ++i) {
    if (!is_earlier(stencil[i], level, parity)) best.push_back(stencil[i]);
  }
  for (const Index place : forward_selection(lags, table, count)) best.push_back(candidates[place]);
  const std::set<Coordinates> chosen(best.begin(), best.end());
  for (const Coordinates& offset : stencil) {
    if (chosen.count(offset) == 0) best.push_back(offset);
  }
  stencil = std::move(best);
}

}  // namespace fieldfit
