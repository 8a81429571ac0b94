#include "fieldfit/solvers/boundary.hpp"

#include <cmath>

#include "fieldfit/solvers/work.hpp"
#include "fieldfit/support/fft.hpp"

namespace fieldfit {
namespace {

// A corner's error is about the correlation at its depth to the power 1 / 0.4, as measured for
// autoregressions and Matern fields.
constexpr double kLinkPower = 0.4;
constexpr Index kLongestPad = 1 << 20;
constexpr double kLineNodes = 128;    // The typical size of a quadrature's mesh on each exact axis.
constexpr double kLeastNodes = 4096;  // What the fixed cost of one more quadrature would pay for.
constexpr double kMostSharedCells = 1 << 22;

// The subsets of some axes but the empty one, by size and then in dictionary order.
std::vector<Shape> subsets_of(const Shape& axes) {
  std::vector<Shape> subsets;
  for (std::size_t chosen = 1; chosen >> axes.size() == 0; ++chosen) {
    Shape& subset = subsets.emplace_back();
    for (std::size_t i = 0; i < axes.size(); ++i) {
      if (chosen >> i & 1) subset.push_back(axes[i]);
    }
  }
  std::sort(subsets.begin(), subsets.end(), [](const Shape& a, const Shape& b) {
    return a.size() != b.size() ? a.size() < b.size() : a < b;
  });
  return subsets;
}

Index zeros_in(const Shape& values) { return std::count(values.begin(), values.end(), 0); }

// The frequencies of a real transform on the wrapped axes.
double frequencies_of(const Shape& torus) {
  Shape periods;
  for (const Index period : torus) {
    if (period > 0) periods.push_back(period);
  }
  if (!periods.empty()) periods.back() = periods.back() / 2 + 1;
  return cells_of(periods);
}

bool is_prime(Index n) {
  for (Index k = 2; k * k <= n; ++k) {
    if (n % k == 0) return false;
  }
  return true;
}

// Without data a torus is only a mesh, and need not hold the lattice. Sizes with a factor in common
// with a seasonal lag could all alias it alike, and so seem to agree. They are prime in that case.
Index mesh_period(Index least, Index span) {
  if (span <= 2) return fast_length(least);
  Index period = std::max(least, span) + 1;
  while (!is_prime(period)) ++period;
  return period;
}

Index scaled(double factor, Index n) { return Index(std::nearbyint(factor * double(n))); }

}  // namespace

Boundary::Boundary(std::shared_ptr<const Decay> decay, Shape markov_reach, double cheap_sites)
    : decay_(std::move(decay)),
      markov_reach_(std::move(markov_reach)),
      orders_(decay_->orders()),
      cheap_sites_(cheap_sites) {}

std::vector<Correction> Boundary::guesses(Index columns, double error) const {
  Shape axes(ndim());
  std::iota(axes.begin(), axes.end(), 0);
  std::vector<Correction> corrections;
  for (const Shape& subset : subsets_of(axes)) corrections.push_back(guess(columns, subset, error));
  return corrections;
}

Correction Boundary::guess(Index columns, const Shape& axes, double error) const {
  Shape others = decay_->lattice();
  for (const Index axis : axes) others[axis] = 1;
  const double along = cells_of(others);
  Shape reach, pads;
  if (columns > 0) {  // The sites along the boundary err independently.
    const double level = error / std::sqrt(along);
    reach = decay_->reach(level);
    pads = decay_->memory(1e-3);
    const Shape further = decay_->reach(level / 10);
    for (Index axis = 0; axis < ndim(); ++axis) pads[axis] = std::max(pads[axis], further[axis]);
  } else {  // They all err alike, but the depth's error is of second order.
    reach = decay_->reach(std::sqrt(error / along));
    pads = decay_->memory(std::max(error / along / std::pow(4, axes.size()), 1e-8));
  }
  for (Index& pad : pads) pad = std::max<Index>(pad, 4);

  Shape depths(ndim());
  for (const Index axis : axes)
    depths[axis] = std::max(reach[axis], axes.size() > 1 ? 6 - ndim() : 1);
  if (columns > 0 && axes.size() > 1) {
    // Sites along an edge are also linked through those beyond it, as far as they are correlated.
    // Where that is dear, the search comes first and the depth grows after it.
    const Shape memory = decay_->memory(std::pow(error, kLinkPower));
    double sites = 1;
    for (const Index axis : axes) sites *= 2 * double(memory[axis]);
    if (sites <= cheap_sites_) {
      for (const Index axis : axes) depths[axis] = std::max(depths[axis], memory[axis]);
    }
  }
  return laid_out(columns, std::move(depths), std::move(pads));
}

// A step shorter than the model's span could fall between a seasonal model's spikes.
Correction Boundary::deeper(const Correction& correction) const {
  Shape depths = correction.depths;
  const Index folded_axes = ndim() - zeros_in(depths);
  Index least = 3;
  if (ndim() >= 3) least = folded_axes < 3 ? 2 : 1;
  for (Index axis = 0; axis < ndim(); ++axis) {
    const Index span = decay_->span()[axis];
    if (depths[axis] == 0) continue;
    depths[axis] += std::max({least * span / 2, span, least, scaled(0.3, depths[axis])});
  }
  return laid_out(correction.columns, std::move(depths), correction.pads);
}

// A period is rounded up, so the actual gap is what must grow.
Correction Boundary::wider(const Correction& correction) const {
  Shape pads(ndim());
  for (Index axis = 0; axis < ndim(); ++axis) {
    const Index held = correction.columns > 0 ? correction.sides[axis] : 0;
    pads[axis] = scaled(ndim() < 3 ? 2 : 1.5, correction.periods[axis] - held);
  }
  return laid_out(correction.columns, correction.depths, std::move(pads));
}

Correction Boundary::laid_out(Index columns, Shape depths, Shape pads) const {
  Correction out{columns, std::move(depths), std::move(pads)};
  Shape axes;
  for (Index axis = 0; axis < ndim(); ++axis) {
    const Index n = decay_->lattice()[axis], depth = out.depths[axis], pad = out.pads[axis];
    if (depth > 0) axes.push_back(axis);
    if (pad > kLongestPad) out.work = INFINITY;
    out.sides.push_back(depth > 0 ? std::min(n, 2 * depth) : n);
    out.periods.push_back(columns > 0 ? fast_length(out.sides[axis] + pad)
                                      : mesh_period(pad, decay_->span()[axis]));
  }
  out.sign = axes.size() % 2 == 0 ? 1 : -1;
  for (const Shape& exact : subsets_of(axes)) {
    Shape torus = out.periods;
    for (const Index axis : exact) torus[axis] = 0;
    out.terms.push_back(cheapest(out, exact.size() % 2 == 0 ? out.sign : -out.sign, torus));
    out.work += out.terms.back().work;
  }
  return out;
}

CorrectionTerm Boundary::cheapest(const Correction& correction, int sign, Shape torus) const {
  const double by_recursion = work_by_recursion(correction, torus);
  CorrectionTerm term{sign, std::move(torus), Algorithm::recursion, by_recursion};
  if (zeros_in(term.torus) < ndim()) return term;
  const auto offer = [&](Algorithm algorithm, double work) {
    if (work >= term.work) return;
    term.algorithm = algorithm;
    term.work = work;
  };
  if (!markov_reach_.empty()) {  // It needs a quadrature of its own.
    offer(Algorithm::markov,
          kFixedWork + markov_work(correction.sides, markov_reach_, correction.columns));
  }
  if (correction.columns > 0) {
    offer(Algorithm::conjugate_gradients,
          gradients_work(correction.sides, correction.columns, orders_));
  }
  return term;
}

double Boundary::work_by_recursion(const Correction& correction, const Shape& torus) const {
  Shape sides, orders;  // Of the exact axes.
  for (Index axis = 0; axis < ndim(); ++axis) {
    if (torus[axis] > 0) continue;
    sides.push_back(correction.sides[axis]);
    orders.push_back(orders_[axis]);
  }
  const double frequencies = frequencies_of(torus), sites = cells_of(sides);
  const double columns = double(correction.columns);
  const double cells = frequencies * sites * (columns + std::pow(2, sides.size()));
  if (48 * cells > memory_limit()) return INFINITY;
  const bool is_wrapped = Index(sides.size()) < ndim();
  // One exact axis takes Levinson's recursion, in the vector registers.
  const double each =
      is_wrapped && sides.size() == 1
          ? 8 * (1 + columns) * sites * sites
          : (is_wrapped ? 4 : 1) * recursion_work(sides, correction.columns, orders);
  return frequencies * (each + kNodeWork * sites);
}

Shape Boundary::shared_lags(const std::vector<Shape>& tori) const {
  double nodes = 0, cells = 1;
  for (const Shape& torus : tori) {
    const Index exact = zeros_in(torus);
    if (exact < ndim()) nodes += kLeastNodes + frequencies_of(torus) * std::pow(kLineNodes, exact);
  }
  Shape lags;
  for (const Index order : orders_) {
    const double lag = std::ceil(double(order) * decay_->overshoot());
    cells *= 2 * lag + 1;
    // The table stops by itself where the covariances die out, so the bound can be generous.
    lags.push_back(2 * Index(lag));
  }
  return cells <= std::min(nodes, kMostSharedCells) ? lags : Shape(ndim(), 0);
}

}  // namespace fieldfit
