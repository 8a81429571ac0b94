// The series is taken a window of steps at a time, laid out with each site's steps side by side.
// Both the spatial lags and the sums over sites then run along time, in vector registers.
#include "fieldfit/network/space_time_moments.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <int kSteps>
using Lanes = Eigen::Array<double, kSteps, 1>;

constexpr int kSumSteps = 16;  // steps in the registers while summing over sites
constexpr int kLagSteps = 12;  // and while summing over neighbours
constexpr Index kReadSites = 8;
constexpr Index kReadAhead = 8;

// window(site, c) = x(first + c) at that site, and 0 outside the series.
void read_window(const CentredSeries& series, Index first, Rows& window) {
  const Index low = std::max<Index>(first, 0), sites = window.rows();
  const Index count = std::min(first + window.cols(), series.steps) - low;
  const double* data = series.data + low * series.step_stride;
  const Rows design =
      Eigen::Map<const Rows>(series.design + low * series.regressors, count, series.regressors)
          .transpose();
  if (count < window.cols()) window.setZero();

  for (Index begin = 0; begin < sites; begin += kReadSites) {
    const Index end = std::min(begin + kReadSites, sites);
    if (series.step_stride == 1) {
      for (Index site = begin; site < end; ++site) {
        // The stride between sites is too long for the processor to foresee.
        const double* later = data + std::min(site + kReadAhead, sites - 1) * series.site_stride;
        for (Index t = 0; t < count; t += 8) Eigen::internal::prefetch(later + t);
        std::copy_n(data + site * series.site_stride, count, &window(site, low - first));
      }
    } else {
      const Index later = std::min(begin + 2 * kReadSites, sites - 1) * series.site_stride;
      for (Index t = 0; t < count; ++t) {
        const double* step = data + t * series.step_stride;
        Eigen::internal::prefetch(step + later);
        for (Index site = begin; site < end; ++site) {
          window(site, low - first + t) = step[site * series.site_stride];
        }
      }
    }
    for (Index site = begin; site < end; ++site) {
      for (Index a = 0; a < series.regressors; ++a) {
        window.row(site).segment(low - first, count) -=
            series.coefficients[a * sites + site] * design.row(a);
      }
    }
  }
}

// Writes `count` rows of matrix * window, starting at row `first`.
void spatial_lag(const WeightMatrix& matrix, const Rows& window, Index first, Index count,
                 double* out) {
  const Index sites = window.rows(), width = window.cols();
  if (matrix.is_dense()) {
    Eigen::Map<Rows>(out, count, width).noalias() =
        Eigen::Map<const Rows>(matrix.values.data() + first * sites, count, sites) * window;
    return;
  }
  for (Index site = first; site < first + count; ++site, out += width) {
    for (Index next = 0; next < width; next += kLagSteps) {
      const Index c = std::min(next, width - kLagSteps);
      Lanes<kLagSteps> sum = Lanes<kLagSteps>::Zero();
      for (Index k = matrix.starts[site]; k < matrix.starts[site + 1]; ++k) {
        sum += matrix.values[k] * Lanes<kLagSteps>::Map(&window(matrix.columns[k], c));
      }
      Lanes<kLagSteps>::Map(out + c) = sum;
    }
  }
}

// sums[c] += the sum over `count` rows of a[c] * b[c], for c < steps.
void add_products(const double* a, const double* b, Index count, Index width, Index steps,
                  double* sums) {
  for (Index c = 0; c < steps; c += kSumSteps) {
    Lanes<kSumSteps> sum = Lanes<kSumSteps>::Zero();
    for (Index at = c; at < count * width; at += width) {
      sum += Lanes<kSumSteps>::Map(a + at) * Lanes<kSumSteps>::Map(b + at);
    }
    Lanes<kSumSteps>::Map(sums + c) += sum;
  }
}

// sums((s, l, k), c) is the product for lag s at column max_lag + c of the window.
Rows window_products(const Network& network, const Rows& window, Index max_lag) {
  const Index orders = network.orders(), width = window.cols(), steps = width - max_lag;
  const Index group = std::min(4 * network.block_rows(), network.sites);
  Rows sums = Rows::Zero((max_lag + 1) * orders * orders, steps), lagged(orders * group, width);
  for (Index first = 0; first < network.sites; first += group) {
    const Index count = std::min(group, network.sites - first);
    const auto rows = [&](Index order) -> const double* {
      return order == 0 ? &window(first, 0) : &lagged(order * group, 0);
    };
    for (Index order = 1; order < orders; ++order) {
      spatial_lag(network.matrices[order - 1], window, first, count, &lagged(order * group, 0));
    }
    double* out = sums.data();
    for (Index lag = 0; lag <= max_lag; ++lag) {
      for (Index l = 0; l < orders; ++l) {
        for (Index k = 0; k < orders; ++k, out += steps) {
          add_products(rows(l) + max_lag - lag, rows(k) + max_lag, count, width, steps, out);
        }
      }
    }
    if (first / group % 64 == 0) poll_interrupt();
  }
  return sums;
}

}  // namespace

void lagged_products(const Network& network, const CentredSeries& series, Index max_lag,
                     double* products) {
  const Index per_step = (max_lag + 1) * network.orders() * network.orders();
  const double work = double(series.steps) * (network.work() + double(per_step * network.sites));
  // A window repeats the max_lag steps before it, so it grows with them.
  const Index length = kSumSteps * (2 + max_lag / kSumSteps);
  const Index range = length * (1 + series.steps / (32 * length));
  parallel_ranges(series.steps, range, work, [&](Index begin, Index end) {
    Rows window(network.sites, max_lag + length);
    for (Index start = begin; start < end; start += length) {
      const Index steps = std::min(length, end - start);
      read_window(series, start - max_lag, window);
      Eigen::Map<Rows>(products + start * per_step, steps, per_step) =
          window_products(network, window, max_lag).leftCols(steps).transpose();
    }
  });
}

}  // namespace fieldfit
