#include "fieldfit/spectra/gaussian_mixture.hpp"

#include <cmath>
#include <map>

#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Eigen::ArrayXd;

constexpr double kShortest =
    1e-6;                      // Neighbours are uncorrelated to rounding well before this length.
constexpr double kWhite = 45;  // exp(-a h^2) is 0 at every lag from this rate a on.
// From this rate on a theta function is summed over lags, of which so many matter. Below it, the
// sum is over aliases, of which the nearest on either side matter.
constexpr double kNarrow = 0.5;
constexpr Index kThetaLags = 9;
constexpr double kFloor =
    -150;                       // Of an exponent, so that products stay clear of subnormal numbers.
constexpr Index kBlock = 1024;  // The rows and columns of one task's part of a table.

// log |Gamma(z)| by Stirling's series, after steps that take z far enough from 0.
double log_gamma(Complex z) {
  double shifted = 0;
  for (; std::abs(z) < 10; z += 1.0) shifted += std::log(std::abs(z));
  return ((z - 0.5) * std::log(z) - z + 1.0 / (12.0 * z)).real() + std::log(2 * kPi) / 2 - shifted;
}

// exp(-x), for x = rate * distance^2.
template <typename Values>
auto decayed(const Values& x) {
  return (-x).max(kFloor).exp();
}

// One task's part of a table.
struct Block {
  Index task, top, height, left, width;
};

Index block_count(const Shape& shape) {
  return ((shape[0] + kBlock - 1) / kBlock) * ((shape[1] + kBlock - 1) / kBlock);
}

void for_each_block(const Shape& shape, Index terms,
                    const std::function<void(const Block&)>& task) {
  const Index across = (shape[1] + kBlock - 1) / kBlock;
  parallel_for(block_count(shape), double(product(shape)) * double(terms), [&](Index i) {
    const Index top = i / across * kBlock, left = i % across * kBlock;
    task({i, top, std::min(kBlock, shape[0] - top), left, std::min(kBlock, shape[1] - left)});
  });
}

}  // namespace

// On the Gamma(s) density the rule errs by about |Gamma(s + 2 pi i / step)| / Gamma(s). The
// spectrum's peak in four dimensions has s = nu + 2.
MixtureRule MixtureRule::for_smoothness(double nu) {
  const double shape = nu + 2, log_size = log_gamma(shape);
  double step = 0.3;
  while (log_gamma({shape, 2 * kPi / step}) - log_size > std::log(1e-16)) step *= 0.966;
  // The density's mass beyond t is less than t^s exp(-t) / Gamma(s) / (t - s).
  const auto log_tail = [&](double t) {
    return shape * std::log(t) - t - log_size - std::log(t - shape);
  };
  auto last = Index(std::ceil(std::log(shape + 1) / step));
  while (log_tail(std::exp(double(last) * step)) > std::log(1e-17)) ++last;
  return {nu, step, last};
}

GaussianMixture::GaussianMixture(const MixtureRule& rule, const Reals& lengths) {
  const auto [nu, step, last] = rule;
  const ArrayXd units = nu / (2 * as_array(lengths).max(kShortest).square());
  // Below the first node every term is white noise, so that node takes all their weight.
  const Index first =
      std::min(Index(std::floor(std::log(units.minCoeff() / kWhite) / step)), last - 1);
  const Index lowest = std::min(first, Index(std::floor(-40 / step))), kept = last + 1 - first;
  const ArrayXd log_t = step * ArrayXd::LinSpaced(last + 1 - lowest, double(lowest), double(last));
  ArrayXd all = (nu * (log_t - std::log(nu) + 1) - log_t.exp()).max(kFloor).exp();
  all[0] /= -std::expm1(-nu * step);  // The geometric series of all smaller t.
  all[first - lowest] += all.head(first - lowest).sum();
  weights_.resize(kept);
  as_array(weights_) = all.tail(kept) / all.tail(kept).sum();
  rates_ = Tensor<double>({units.size(), kept});
  const ArrayXd inverse_t = (-log_t.tail(kept)).exp();
  for (Index i = 0; i < units.size(); ++i) as_array(rates_.slice(i), kept) = units[i] * inverse_t;
}

Index GaussianMixture::reach(Index axis, double accuracy) const {
  ArrayXd sizes = as_array(weights_);
  for (Index i = 0; i < rates_.shape(0); ++i) {
    if (i != axis) sizes *= (1 + kPi / as_array(rates_.slice(i), terms())).sqrt();
  }
  const ArrayXd exponents = (sizes / sizes.sum()).log() - std::log(accuracy / 600);
  return Index(
      std::ceil(std::sqrt((exponents / as_array(rates_.slice(axis), terms())).maxCoeff())));
}

// A lag h has the factor exp(-a h^2), and a frequency the theta function
//   sum_h exp(-a h^2) cos(h lambda) = sqrt(pi / a) sum_k exp(-(lambda + 2 pi k)^2 / 4a).
// The log length is -log(a) / 2 but for a constant.
GaussianMixture::Factors GaussianMixture::factors(const AxisNodes& nodes, Index first, Index count,
                                                  bool with_slopes) const {
  const auto rates = as_array(rates_.slice(nodes.axis), terms());
  const Index narrow = (rates >= kNarrow).count(), wide = terms() - narrow;
  RowMatrix<double> by_lag, slope_by_lag;
  ArrayXd inverse, heights, x(terms()), part(terms());
  if (nodes.in_frequency) {
    const ArrayXd squares = ArrayXd::LinSpaced(kThetaLags, 1, kThetaLags).square();
    const RowMatrix<double> exponents = squares.matrix() * rates.head(narrow).matrix().transpose();
    by_lag = 2 * decayed(exponents.array());
    slope_by_lag = 2 * exponents.array() * by_lag.array();
    inverse = 0.25 / rates.tail(wide);
    heights = (kPi / rates.tail(wide)).sqrt();
  }
  // An alias is at least pi away, where only the first wide terms are above the floor.
  const Index aliased = (inverse * kPi * kPi < -kFloor).count();

  Factors out{Tensor<double>({count, terms()}), Tensor<double>({with_slopes ? count : 0, terms()})};
  std::map<double, Index> seen;  // The factors are even, and a grid repeats its coordinates.
  for (Index i = 0; i < count; ++i) {
    const double at = std::abs(nodes.at[first + i]);
    auto values = as_array(out.values.slice(i), terms());
    auto slopes = as_array(with_slopes ? out.slopes.slice(i) : nullptr, with_slopes ? terms() : 0);
    if (const auto [place, is_new] = seen.emplace(at, i); !is_new) {
      values = as_array(out.values.slice(place->second), terms());
      if (with_slopes) slopes = as_array(out.slopes.slice(place->second), terms());
    } else if (!nodes.in_frequency) {
      x = (rates * at * at).min(-kFloor);
      values = decayed(x);
      if (with_slopes) slopes = 2 * x * values;
    } else {
      values.head(narrow) = 1;
      const Complex turn = std::polar(1.0, at);
      Complex wave = turn;
      for (Index h = 0; h < kThetaLags; ++h, wave = times(wave, turn)) {
        values.head(narrow) += wave.real() * by_lag.row(h).array();
        if (with_slopes) slopes.head(narrow) += wave.real() * slope_by_lag.row(h).array();
      }
      for (const double alias : {at, at - 2 * kPi, at + 2 * kPi}) {
        const Index used = alias == at ? wide : aliased;
        x.head(used) = (inverse.head(used) * alias * alias).min(-kFloor);
        part.head(used) = heights.head(used) * decayed(x.head(used));
        values.segment(narrow, used) += part.head(used);
        if (with_slopes) slopes.segment(narrow, used) += part.head(used) * (1 - 2 * x.head(used));
      }
    }
  }
  return out;
}

Tensor<double> GaussianMixture::table(const MixtureCells& cells, Index slope_axis) const {
  Tensor<double> out(cells.shape());
  const auto own = [&](const AxisNodes& nodes, Index first, Index count) {
    Factors found = factors(nodes, first, count, nodes.axis == slope_axis);
    return std::move(nodes.axis == slope_axis ? found.slopes : found.values);
  };
  for_each_block(out.shape(), terms(), [&](const Block& block) {
    RowMatrix<double> left = as_array(weights_).transpose().replicate(block.height, 1);
    for (const AxisNodes& nodes : cells.rows) {
      const Tensor<double> factor = own(nodes, block.top, block.height);
      left.array() *= as_matrix(factor).array();
    }
    const Tensor<double> right = own(cells.columns, block.left, block.width);
    add_product(as_matrix(out).block(block.top, block.left, block.height, block.width), 1, left,
                Op::plain, as_matrix(right), Op::transpose);
  });
  return out;
}

Reals GaussianMixture::sums(const MixtureCells& cells, const Tensor<double>& weights) const {
  const Index ndim = rates_.shape(0);
  Tensor<double> by_task({block_count(cells.shape()), ndim + 1});
  for_each_block(cells.shape(), 2 * terms(), [&](const Block& block) {
    const auto part = as_matrix(weights.data(), cells.shape()[0], cells.shape()[1])
                          .block(block.top, block.left, block.height, block.width);
    const Factors right = factors(cells.columns, block.left, block.width, true);
    const Tensor<double> on_values =
        matrix_product(part, Op::plain, as_matrix(right.values), Op::plain);
    const Tensor<double> on_slopes =
        matrix_product(part, Op::plain, as_matrix(right.slopes), Op::plain);
    std::vector<Factors> left;
    left.reserve(cells.rows.size());
    for (const AxisNodes& nodes : cells.rows)
      left.push_back(factors(nodes, block.top, block.height, true));
    for (Index axis = 0; axis <= ndim; ++axis) {
      Tensor<double> products = axis == cells.columns.axis ? on_slopes : on_values;
      for (std::size_t i = 0; i < left.size(); ++i) {
        as_array(products) *=
            as_array(cells.rows[i].axis == axis ? left[i].slopes : left[i].values);
      }
      by_task(block.task, axis) =
          as_matrix(products).colwise().sum().dot(as_array(weights_).matrix());
    }
  });
  Reals total(ndim + 1);
  as_array(total) = as_matrix(by_task).colwise().sum();
  return total;
}

std::vector<Tensor<double>> GaussianMixture::products(const Shape& lattice) const {
  const auto sites = double(std::accumulate(lattice.begin(), lattice.end(), Index{0}));
  check_memory(48 * double(terms()) * sites, "The Matern covariances along each axis",
               "Use a smaller lattice.");
  std::vector<Tensor<double>> out;
  for (Index axis = 0; axis < rates_.shape(0); ++axis) {
    const ArrayXd squares =
        ArrayXd::LinSpaced(lattice[axis], 0, double(lattice[axis] - 1)).square();
    Tensor<double>& factor = out.emplace_back(Shape{terms(), lattice[axis]});
    for (Index j = 0; j < terms(); ++j) {
      as_array(factor.slice(j), lattice[axis]) =
          (axis == 0 ? weights_[j] : 1) * decayed(rates_(axis, j) * squares);
    }
  }
  return out;
}

}  // namespace fieldfit
