#include "fieldfit/solvers/gap_filter.hpp"

#include <cmath>
#include <limits>
#include <unordered_map>

#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kSitesPerStep = 64;    // Enough for matrix products to run at full speed.
constexpr double kNegligible = 1e-11;  // An entry of a column of W, beside the largest.
// The time in multiply-adds of one entry of W_g, and of one site apart from the state's covariance.
constexpr double kEntryWork = 100, kSiteWork = 1e4;

// An entry of a column of W, and its cell in the lattice if the window begins at cell 0.
struct Entry {
  Index cell;
  double value;
};

// A gap in the state, with the entries of its column that are still to come.
struct ActiveGap {
  Index origin;
  const Entry *next, *end;
};

// The distribution of the active gaps' values, given the sites so far.
struct State {
  RowMatrix<double> mean{0, 1}, covariance{0, 0};

  // Forgets all gaps but these.
  void keep(const Shape& gaps) {
    if (Index(gaps.size()) == mean.rows()) return;
    mean = mean(gaps, Eigen::indexing::all).eval();
    covariance = covariance(gaps, gaps).eval();
  }

  // Adds new gaps through their own rows of the identity, white + [A N] b = noise. Here N, which is
  // the part of `effects` for the new gaps, is lower triangular.
  void extend(const RowMatrix<double>& effects, const RowMatrix<double>& white) {
    const Index old = mean.rows(), added = effects.rows();
    if (added == 0) return;
    // The new values are weights * [the old values; noise; 1].
    RowMatrix<double> weights(added, old + added + 1);
    weights << -effects.leftCols(old), RowMatrix<double>::Identity(added, added), -white;
    solve_left(effects.rightCols(added), Op::plain, weights);
    const auto on_old = weights.leftCols(old), on_noise = weights.middleCols(old, added);

    RowMatrix<double> longer(old + added, 1);
    longer << mean, weights.rightCols(1);
    RowMatrix<double> larger = RowMatrix<double>::Zero(old + added, old + added);
    auto across = larger.bottomLeftCorner(added, old), own = larger.bottomRightCorner(added, added);
    add_product(own, 1, on_noise, Op::plain, on_noise, Op::transpose);
    if (old > 0) {
      larger.topLeftCorner(old, old) = covariance;
      add_product(longer.bottomRows(added), 1, on_old, Op::plain, mean, Op::plain);
      add_product(across, 1, on_old, Op::plain, covariance, Op::plain);
      add_product(own, 1, across, Op::plain, on_old, Op::transpose);
    }
    mirror_lower(larger);
    mean.swap(longer);
    covariance.swap(larger);
  }

  // Conditions on rows white + H b = noise. With P the covariance, and H P H' + I = L L', `white`
  // becomes L^-1 (white + H mean). Returns the diagonal of L.
  Eigen::VectorXd condition(const RowMatrix<double>& effects, RowMatrix<double>& white) {
    // Only the gaps near these sites have an effect on them.
    Shape near;
    for (Index j = 0; j < effects.cols(); ++j) {
      if (!effects.col(j).isZero(0)) near.push_back(j);
    }
    const Index rows = effects.rows();
    if (near.empty()) return Eigen::VectorXd::Ones(rows);
    const auto all = Eigen::indexing::all;
    const RowMatrix<double> h = effects(all, near);
    RowMatrix<double> gain = RowMatrix<double>::Zero(rows, mean.rows());
    RowMatrix<double> factor = RowMatrix<double>::Identity(rows, rows);
    add_product(gain, 1, h, Op::plain, RowMatrix<double>(covariance(near, all)), Op::plain);
    add_lower_product(factor, 1, RowMatrix<double>(gain(all, near)), Op::plain, h, Op::transpose);
    add_product(white, 1, effects, Op::plain, mean, Op::plain);
    cholesky(factor);
    solve_left(factor, Op::plain, white);
    solve_left(factor, Op::plain, gain);
    add_product(mean, -1, gain, Op::transpose, white, Op::plain);
    add_lower_product(covariance, -1, gain, Op::transpose, gain, Op::plain);
    mirror_lower(covariance);
    return factor.diagonal();
  }
};

// One step of the filter, over consecutive `sites`. `effects` has their rows of W_g for the active
// gaps, of which the last are at the rows `new_gaps`.
void filter_step(const Shape& sites, const Shape& new_gaps, const RowMatrix<double>& effects,
                 State& state, double* white, double* variances) {
  const auto all = Eigen::indexing::all;
  Shape observed;
  RowMatrix<double> values(Index(sites.size()), 1);
  for (Index row = 0; row < values.rows(); ++row) {
    values(row, 0) = white[sites[row]];
    if (!std::binary_search(new_gaps.begin(), new_gaps.end(), row)) observed.push_back(row);
  }
  state.extend(effects(new_gaps, all), values(new_gaps, all));
  RowMatrix<double> errors = values(observed, all);
  const Eigen::VectorXd deviations = state.condition(effects(observed, all), errors);
  for (Index i = 0; i < errors.rows(); ++i) {
    white[sites[observed[i]]] = errors(i, 0);
    variances[sites[observed[i]]] *= deviations(i) * deviations(i);
  }
}

}  // namespace

GapFilter::GapFilter(Shape lattice, const Flags& observed, const Shape& margins)
    : lattice_(std::move(lattice)) {
  for (std::size_t axis = 0; axis < lattice_.size(); ++axis) {
    margins_.push_back(std::clamp<Index>(margins[axis], 1, lattice_[axis]));
    window_.push_back(std::min(lattice_[axis], 2 * margins_[axis] + 1));
  }
  const Shape strides = strides_of(lattice_);
  std::unordered_map<Index, Index> columns;
  for (Index cell = 0; cell < Index(observed.size()); ++cell) {
    if (observed[cell]) continue;
    Index origin = 0, place = 0;
    for (std::size_t axis = 0; axis < lattice_.size(); ++axis) {
      const Index at = cell / strides[axis] % lattice_[axis];
      const Index start = std::clamp<Index>(at - margins_[axis], 0, lattice_[axis] - window_[axis]);
      origin += start * strides[axis];
      place = place * window_[axis] + at - start;
    }
    const auto [entry, is_new] = columns.try_emplace(place, Index(places_.size()));
    if (is_new) places_.push_back(place);
    gaps_.push_back({cell, origin, entry->second});
  }
}

Shape GapFilter::columns_shape() const {
  Shape shape = window_;
  shape.insert(shape.begin(), Index(places_.size()));
  return shape;
}

double GapFilter::work(const Shape& orders) const {
  // A gap stays in the state for `margins` slices of the first axis that is longer than 1.
  std::size_t first = 0;
  while (first + 1 < lattice_.size() && lattice_[first] == 1) ++first;
  const Index stay = (margins_[first] + 1) * strides_of(lattice_)[first];
  double squares = 0, largest = 0;
  for (std::size_t i = 0, oldest = 0; i < gaps_.size(); ++i) {
    while (gaps_[oldest].cell < gaps_[i].cell - stay) ++oldest;
    const auto size = double(i + 1 - oldest);
    squares += size * size / double(gaps_.size());
    largest = std::max(largest, size);
  }
  const auto cells = double(product(window_));
  if (32 * (largest * largest + double(places_.size()) * cells) > memory_limit()) {
    return std::numeric_limits<double>::infinity();
  }
  const double entries = double(gaps_.size()) * cells / 2;
  const double sites = std::min(entries, double(product(lattice_)));
  return WindowedWhitener(window_, window_, 0).work(orders, Index(places_.size())) +
         kEntryWork * entries + sites * (kSiteWork + squares);
}

std::optional<Tensor<double>> GapFilter::columns(const Tensor<double>& table) const {
  Tensor<double> units(columns_shape());
  for (Index k = 0; k < units.shape(0); ++k) units.slice(k)[places_[k]] = 1;
  auto found = WindowedWhitener(window_, window_, kNegligible).whiten(table, units);
  if (!found) return std::nullopt;
  return std::move(found->white);
}

bool GapFilter::have_died_out(const Tensor<double>& columns, double level) const {
  const Index cells = columns.slice_size();
  const Shape strides = strides_of(window_);
  for (Index k = 0; k < columns.shape(0); ++k) {
    const double* column = columns.slice(k);
    const double limit = level * as_array(column, cells).abs().maxCoeff();
    for (Index cell = 0; cell < cells; ++cell) {
      if (std::abs(column[cell]) <= limit) continue;
      for (std::size_t axis = 0; axis < window_.size(); ++axis) {
        const auto along = [&](Index c) { return c / strides[axis] % window_[axis]; };
        const bool is_far = std::abs(along(cell) - along(places_[k])) >= margins_[axis];
        if (is_far && window_[axis] < lattice_[axis]) return false;
      }
    }
  }
  return true;
}

void GapFilter::remove_gaps(const Tensor<double>& columns, double* white, double* variances) const {
  // A column begins at the gap's own site, since W is lower triangular.
  const Shape offsets = offsets_of(window_, strides_of(lattice_));
  std::vector<std::vector<Entry>> entries(places_.size());
  for (Index k = 0; k < columns.shape(0); ++k) {
    const double* column = columns.slice(k);
    const double least = kNegligible * as_array(column, columns.slice_size()).abs().maxCoeff();
    for (Index cell = places_[k]; cell < columns.slice_size(); ++cell) {
      if (cell == places_[k] || std::abs(column[cell]) > least) {
        entries[k].push_back({offsets[cell], column[cell]});
      }
    }
  }
  // The filter visits only the sites that some gap has an effect on.
  Flags is_affected(product(lattice_));
  for (const Gap& gap : gaps_) {
    for (const Entry& entry : entries[gap.column]) is_affected[gap.origin + entry.cell] = 1;
    poll_interrupt();
  }

  State state;
  std::vector<ActiveGap> active;
  auto next_gap = gaps_.begin();
  for (Index cell = 0; next_gap != gaps_.end() || !active.empty();) {
    Shape sites, new_gaps;
    for (; cell < Index(is_affected.size()) && Index(sites.size()) < kSitesPerStep; ++cell) {
      if (next_gap != gaps_.end() && next_gap->cell == cell) {
        const auto& column = entries[next_gap->column];
        active.push_back({(next_gap++)->origin, column.data(), column.data() + column.size()});
        new_gaps.push_back(Index(sites.size()));
      }
      if (is_affected[cell]) sites.push_back(cell);
    }
    RowMatrix<double> effects = RowMatrix<double>::Zero(Index(sites.size()), Index(active.size()));
    Shape staying;
    for (Index j = 0; j < effects.cols(); ++j) {
      auto& [origin, next, end] = active[j];
      for (Index row = 0; next != end && origin + next->cell < cell; ++next) {
        while (sites[row] != origin + next->cell) ++row;
        effects(row, j) = next->value;
      }
      if (next == end) continue;
      active[staying.size()] = active[j];
      staying.push_back(j);
    }
    filter_step(sites, new_gaps, effects, state, white, variances);
    state.keep(staying);
    active.resize(staying.size());
    poll_interrupt();
  }
}

}  // namespace fieldfit
