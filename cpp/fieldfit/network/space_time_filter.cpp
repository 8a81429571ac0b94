#include "fieldfit/network/space_time_filter.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// One side of the filter. Its rows are numbered t * batch + b.
struct Source {
  LagPolynomial polynomial;
  Index first_lag;
  const double* values;
  Index rows;
};

struct Filter {
  const Network& network;
  Source sources[2];
  Index batch;
  double* out;

  // Sets `sum` to the bracket of one spatial order on rows [begin, end). False if it has no terms.
  bool bracket(Index order, Index begin, Index end, double* sum) const {
    const Index sites = network.sites;
    bool any = false;
    std::fill_n(sum, (end - begin) * sites, 0.0);
    for (const Source& source : sources) {
      for (Index i = 0; i < source.polynomial.lags; ++i) {
        const double coefficient = source.polynomial.coefficients[i * network.orders() + order];
        const Index shift = (source.first_lag + i) * batch;
        const Index low = std::max(begin, shift), high = std::min(end, source.rows + shift);
        if (coefficient == 0.0 || low >= high) continue;
        const Index size = (high - low) * sites;
        Eigen::Map<Eigen::VectorXd>(sum + (low - begin) * sites, size) +=
            coefficient *
            Eigen::Map<const Eigen::VectorXd>(source.values + (low - shift) * sites, size);
        any = true;
      }
    }
    return any;
  }

  // Computes rows [begin, end), which must not depend on one another.
  void compute(Index begin, Index end, double* scratch) const {
    double* target = out + begin * network.sites;
    bracket(0, begin, end, target);
    for (Index order = 1; order < network.orders(); ++order) {
      if (bracket(order, begin, end, scratch)) {
        network.add_product(order, scratch, target, end - begin);
      }
    }
  }
};

}  // namespace

void space_time_filter(const Network& network, LagPolynomial forward, LagPolynomial feedback,
                       const double* in, Index in_steps, double* out, Index steps, Index batch,
                       Index start) {
  const Filter filter{
      network, {{forward, 0, in, in_steps * batch}, {feedback, 1, out, steps * batch}}, batch, out};
  const Index block = network.block_rows(), rows = (steps - start) * batch;
  const double work = double(rows) * network.work();
  if (rows == 0) return;

  // With feedback only the series of a batch are independent; without it, every row is.
  if (feedback.lags > 0) {
    parallel_ranges(batch, block, work, [&](Index begin, Index end) {
      Eigen::VectorXd scratch((end - begin) * network.sites);
      for (Index t = start; t < steps; ++t) {
        filter.compute(t * batch + begin, t * batch + end, scratch.data());
        if (t % 64 == 0) poll_interrupt();
      }
    });
  } else {
    parallel_ranges(rows, 8 * block, work, [&](Index begin, Index end) {
      Eigen::VectorXd scratch(std::min(block, end - begin) * network.sites);
      for (Index row = begin; row < end; row += block) {
        filter.compute(start * batch + row, start * batch + std::min(row + block, end),
                       scratch.data());
      }
    });
  }
}

}  // namespace fieldfit
