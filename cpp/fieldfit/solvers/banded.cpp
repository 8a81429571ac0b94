#include "fieldfit/solvers/banded.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "fieldfit/solvers/innovations.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Vector = Eigen::Map<Eigen::VectorXd>;

constexpr Index kColumnsPerPoll = 64;
constexpr Index kLanes = 4;  // Of a vector register.
constexpr Index kRun = 32 + kLanes;
using Run = Eigen::Array<double, kRun, 1>;

// How many later sites are linked to site j.
Index links(const Band& band, Index j) { return std::min(band.width, band.sites - 1 - j); }

// Calls visit(d) for each distance from site j to itself or a later site that has an entry.
template <typename Visit>
void for_each_link(const Band& band, Index j, Visit visit) {
  const Index count = links(band, j);
  for (Index d = 0; band.distances.empty() && d <= count; ++d) visit(d);
  for (const Index d : band.distances) {
    if (d <= count) visit(d);
  }
}

// Adds a column of a symmetric matrix, given from its diagonal down, to the cells of its lags.
void add_by_lag(const Band& band, Index j, double weight, const double* column, double* table) {
  const Index* places = band.places + j;
  for_each_link(band, j, [&](Index d) {
    const double term = (d == 0 ? weight : 2 * weight) * column[d];
    table[places[d] - places[0]] += term;
    if (band.parity) table[band.last - places[d] - places[0]] += band.parity * term;
  });
}

}  // namespace

void add_band_products(const Band& band, double sign, const double* x, double* table) {
  for (Index j = 0; j < band.sites; ++j) add_by_lag(band, j, sign * x[j], x + j, table);
}

// Each column keeps `width` entries on either side of its diagonal, or all its rows if those are
// fewer. While the entries above are 0, they also stand for the zeros under the band in the column
// before, so that a block may reach there.
double& BandMatrix::at(Index row, Index column) { return entries_[row + stride_ * column]; }

auto BandMatrix::below(Index j) { return Vector(&at(j, j) + 1, links(band_, j)); }

// The block at (row, column) times x, whose entries are `step` apart. Whole runs of rows stay in
// registers, which is far quicker for so small a block. A run starts on a whole vector, as loads
// across two take twice as long. The rows that it has outside the block are not used.
auto BandMatrix::block_times(Index row, Index column, Index rows, Index columns, const double* x,
                             Index step) {
  const Index early = row % kLanes;
  for (Index first = 0; first < early + rows; first += kRun) {
    const double* entries = &at(row - early + first, column);
    Run sum = Run::Zero();
    for (Index k = 0; k < columns; ++k) sum += x[k * step] * Run::Map(entries + k * stride_);
    Run::Map(&image_[first]) = sum;
  }
  return Vector(&image_[early], rows);
}

BandMatrix::BandMatrix(Band band, const double* table)
    : band_(std::move(band)),
      stride_((std::min(2 * band_.width, band_.sites) + kLanes - 1) / kLanes * kLanes),
      image_(band_.width + kLanes + kRun),
      other_end_(band_.sites) {
  check_memory(16 * double(band_.sites) * double(band_.width), "A band matrix",
               "Use part of the field.");
  entries_.resize(band_.sites * (stride_ + 1) + kRun);
  for (Index j = 0; j < band_.sites; ++j) {
    const Index* places = band_.places + j;
    double* column = &at(j, j);
    for_each_link(band_, j, [&](Index d) {
      column[d] = table[places[d] - places[0]];
      if (band_.parity) column[d] += band_.parity * table[band_.last - places[d] - places[0]];
    });
  }
}

// The other end takes from the middle block the mirror image of what the first end takes.
void BandMatrix::subtract_other_end() {
  const Index middle = band_.mirrored, last = band_.sites - 1;
  for (Index j = middle; j <= last; ++j) {
    const Index first = std::max<Index>(j - band_.width, 0), column = middle + last - j;
    if (first >= middle) break;
    const auto taken = block_times(j, first, last + 1 - j, middle - first, &at(j, first), stride_);
    for (Index d = 0; d < taken.size(); ++d) at(column, column - d) -= taken[d];
  }
}

double BandMatrix::factor() {
  Eigen::ArrayXd pivots(band_.sites);
  for (Index j = 0; j < band_.sites; ++j) {
    if (j == band_.mirrored) subtract_other_end();
    const Index before = std::min(j, band_.width), rows = links(band_, j) + 1;
    Vector column(&at(j, j), rows);
    column -= block_times(j, j - before, rows, before, &at(j, j - before), stride_);
    const double pivot = column[0];
    if (!(pivot > 0) || !std::isfinite(pivot)) throw singular_model();
    pivots[j] = pivot;
    const double scale = 1 / std::sqrt(pivot);
    column *= scale;
    column[0] = scale;
    if (j % kColumnsPerPoll == 0) poll_interrupt();
  }
  pivots = pivots.log();
  return pivots.sum() + pivots.head(band_.mirrored).sum();
}

void BandMatrix::forward(double* x) {
  const Index ends = band_.mirrored, middle = band_.sites - ends;
  const auto step = [&](double* field, Index j) {
    field[j] *= at(j, j);
    Vector(field + j + 1, links(band_, j)) -= field[j] * below(j);
  };
  double* other = other_end_.data();
  Vector(other, ends) = Vector(x + band_.sites, ends).reverse();
  Vector(other + ends, middle).setZero();
  for (Index j = 0; j < ends; ++j) {
    step(x, j);
    step(other, j);
  }
  Vector(x + ends, middle) += Vector(other + ends, middle).reverse();
  Vector(x + band_.sites, ends) = Vector(other, ends).reverse();
  for (Index j = ends; j < band_.sites; ++j) step(x, j);
}

void BandMatrix::backward(double* x) {
  const Index ends = band_.mirrored, middle = band_.sites - ends;
  const auto step = [&](double* field, Index j) {
    field[j] = (field[j] - below(j).dot(Vector(field + j + 1, links(band_, j)))) * at(j, j);
  };
  for (Index j = band_.sites; j-- > ends;) step(x, j);
  double* other = other_end_.data();
  Vector(other, band_.sites) = Vector(x + ends, middle + ends).reverse();
  for (Index j = ends; j-- > 0;) {
    step(x, j);
    step(other, j);
  }
  Vector(x + band_.sites, ends) = Vector(other, ends).reverse();
}

// The derivative sums Z = A^-1 by lag. Z L = L'^-1 is upper triangular, so each column of Z follows
// from the later ones, and within the band needs nothing from outside it.
void BandMatrix::add_log_det_gradient(double* table) {
  for (Index j = band_.sites; j-- > 0;) {
    const Index side = links(band_, j);
    const double scale = at(j, j);
    auto column = below(j);
    at(j, j) = scale * scale;
    if (side > 0) {
      // The block's first row has only just been written, entry by entry, and reading it in
      // vectors would stall. Its first column is the same.
      const double first = column.dot(Vector(&at(j + 1, j + 1), side));
      const auto rest = block_times(j + 2, j + 1, side - 1, side, column.data(), 1);
      at(j, j) *= 1 + column[0] * first + column.tail(side - 1).dot(rest);
      column[0] = -scale * first;
      column.tail(side - 1) = -scale * rest;
    }
    for (Index d = 0; d < side; ++d) at(j, j + 1 + d) = column[d];
    add_by_lag(band_, j, copies(j), &at(j, j), table);
    if (j % kColumnsPerPoll == 0) poll_interrupt();
  }
}

}  // namespace fieldfit
