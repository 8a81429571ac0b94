#include "fieldfit/solvers/whittle.hpp"

#include <Eigen/Core>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Eigen::ArrayXd;

constexpr Index kNodesPerTask = 1 << 12;
constexpr double kLeastLevel = 1e-300;  // A zero of the spectrum makes the criterion huge, not NaN.

Eigen::Map<const ArrayXd> part(const double* values, Index begin, Index end) {
  return {values + begin, end - begin};
}

}  // namespace

void whittle_sums(const WhittleTerms& terms, double* out) {
  Eigen::ArrayXXd partial(1 + terms.count, (terms.nodes + kNodesPerTask - 1) / kNodesPerTask);
  const double work = double(terms.nodes) * double(20 + terms.count);
  parallel_ranges(terms.nodes, kNodesPerTask, work, [&](Index begin, Index end) {
    auto sums = partial.col(begin / kNodesPerTask);
    const ArrayXd inverse = part(terms.levels, begin, end).max(kLeastLevel).inverse();
    sums[0] = -(part(terms.weights, begin, end) * inverse.log()).sum();
    for (Index k = 0; k < terms.count; ++k) {
      sums[1 + k] = (part(terms.spectra + k * terms.nodes, begin, end) * inverse).sum();
    }
  });
  Eigen::Map<ArrayXd>(out, partial.rows()) = partial.rowwise().sum();
}

void whittle_slopes(const WhittleTerms& terms, const double* mix, double* out) {
  const double work = double(terms.nodes) * double(4 + terms.count);
  parallel_ranges(terms.nodes, kNodesPerTask, work, [&](Index begin, Index end) {
    ArrayXd observed = ArrayXd::Zero(end - begin);
    for (Index k = 0; k < terms.count; ++k) {
      observed += mix[k] * part(terms.spectra + k * terms.nodes, begin, end);
    }
    Eigen::Map<ArrayXd>(out + begin, end - begin) =
        part(terms.weights, begin, end) -
        observed / part(terms.levels, begin, end).max(kLeastLevel);
  });
}

}  // namespace fieldfit
