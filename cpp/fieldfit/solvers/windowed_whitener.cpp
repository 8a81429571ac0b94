#include "fieldfit/solvers/windowed_whitener.hpp"

#include <cmath>
#include <string_view>

#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// Windows are copied and whitened in runs, to bound the memory. Each run repeats the recursion, so
// a run holds at least this many cells, and at least half as many as the fields.
constexpr Index kCellsPerRun = 1 << 24;
// A block of the recursion takes as long as if one of its sides were this much longer.
constexpr double kNarrowness = 9;

// Copies a box between two C-ordered arrays with these strides.
void copy_box(Shape box, const double* from, const Shape& from_strides, double* to,
              const Shape& to_strides) {
  Index length = std::exchange(box.back(), 1);
  // Lines that follow each other in both arrays are copied as one.
  for (Index axis = Index(box.size()) - 2;
       axis >= 0 && from_strides[axis] == length && to_strides[axis] == length; --axis) {
    length *= std::exchange(box[axis], 1);
  }
  const Shape sources = offsets_of(box, from_strides), targets = offsets_of(box, to_strides);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    std::copy_n(from + sources[i], length, to + targets[i]);
  }
}

// The recursion down axis `first` of fields (count, *window), whose earlier axes have length 1.
// There is no value if it breaks down.
std::optional<WhiteFields> whiten_windows(const Tensor<double>& table, const Tensor<double>& fields,
                                          Index first, double negligible) {
  const Shape window = lattice_of(fields);
  Shape max_lag = max_lag_of(table.shape());
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    max_lag[axis] = std::min(max_lag[axis], window[axis] - 1);
  }
  // The recursion reads only the lags from 0 on along its own axis, which end the table.
  const Tensor<double> cropped = resize_lags(table, max_lag);
  Shape half(cropped.shape().begin() + first, cropped.shape().end());
  half[0] = max_lag[first] + 1;
  const BlockToeplitz layout({window.begin() + first, window.end()}, half);

  WhiteFields out{Tensor<double>(fields.shape()), Tensor<double>(window)};
  Whitening<double> job{};
  job.table = cropped.end() - product(half);
  job.x = fields.data();
  job.columns = fields.shape(0);
  job.stride = product(window);
  job.negligible = negligible;
  job.white = out.white.data();
  job.variances = out.variances.data();
  try {
    run_recursion(layout, job, 1);
  } catch (const LimitError& error) {
    if (std::string_view(error.what()) != singular_model().what()) throw;
    return std::nullopt;
  }
  return out;
}

}  // namespace

WindowedWhitener::WindowedWhitener(Shape lattice, const Shape& margins, double negligible)
    : lattice_(std::move(lattice)), negligible_(negligible) {
  const auto ndim = Index(lattice_.size());
  while (first_ < ndim - 1 && lattice_[first_] == 1) ++first_;
  for (Index axis = 0; axis < ndim; ++axis) {
    const Index n = lattice_[axis];
    const Index margin = axis > first_ ? std::clamp<Index>(margins[axis], 1, n) : n;
    const Index width = window_.emplace_back(std::min(n, 4 * margin + 1));
    auto& spans = spans_.emplace_back(1, Span{0, 0, n - 1});
    while (spans.back().start + width < n) {
      const Index start = std::min(spans.back().start + 2 * margin, n - width);
      spans.back().last = start + margin;
      spans.push_back({start, start + margin, n - 1});
    }
  }
}

Index WindowedWhitener::window_count() const {
  Index count = 1;
  for (const auto& spans : spans_) count *= Index(spans.size());
  return count;
}

double WindowedWhitener::work(const Shape& orders, Index fields) const {
  const auto rows = double(window_[first_]), width = double(product(window_)) / rows;
  const double order = std::min(double(orders[first_]), rows - 1);
  const double columns = double(fields) * double(window_count());
  // Growing the predictor, and then applying it to each row.
  const double blocks =
      (1.4 * order * order + 4 * order + 1) * width + columns * rows * (order + 1);
  return blocks * width * (width + kNarrowness);
}

std::optional<WhiteFields> WindowedWhitener::whiten(const Tensor<double>& table,
                                                    const Tensor<double>& fields) const {
  check_memory(32.0 * double(fields.size()), "The innovations", "Use part of the field.");
  if (window_ == lattice_) return whiten_windows(table, fields, first_, negligible_);

  const Index count = fields.shape(0), windows = window_count(), ndim = Index(lattice_.size());
  const Shape outer = strides_of(lattice_), inner = strides_of(window_);
  // A window's first cell in the lattice, and the box that is kept, with its first cell in both.
  struct Place {
    Index origin = 0, in_window = 0, in_lattice = 0;
    Shape kept;
    Shape shared;  // The axes on which its first slice is the last of an earlier window.
  };
  const auto place_of = [&](Index window) {
    Place place;
    for (Index axis = 0; axis < ndim; ++axis) {
      const Span& span = spans_[axis][window % Index(spans_[axis].size())];
      window /= Index(spans_[axis].size());
      place.origin += span.start * outer[axis];
      place.in_window += (span.first - span.start) * inner[axis];
      place.in_lattice += span.first * outer[axis];
      if (span.start > 0) place.shared.push_back(axis);
      place.kept.push_back(span.last - span.first + 1);
    }
    return place;
  };

  WhiteFields out{Tensor<double>(fields.shape()), Tensor<double>(lattice_)};
  const Index cells = std::max(kCellsPerRun, fields.size() / 2);
  const Index step = std::max<Index>(1, cells / (count * product(window_)));
  for (Index begin = 0; begin < windows; begin += step) {
    const Index size = std::min(step, windows - begin);
    Shape shape = window_;
    shape.insert(shape.begin(), size * count);
    Tensor<double> stack(shape);
    for (Index i = 0; i < size * count; ++i) {
      const double* corner = fields.slice(i % count) + place_of(begin + i / count).origin;
      copy_box(window_, corner, outer, stack.slice(i), inner);
    }
    const auto part = whiten_windows(table, stack, first_, negligible_);
    if (!part) return std::nullopt;
    for (Index w = 0; w < size; ++w) {
      const Place place = place_of(begin + w);
      for (const Index axis : place.shared) {
        Shape face = place.kept;
        face[axis] = 1;
        const Shape own = offsets_of(face, inner), earlier = offsets_of(face, outer);
        for (Index f = 0; f < count; ++f) {
          const double* first = part->white.slice(w * count + f) + place.in_window;
          const double* second = out.white.slice(f) + place.in_lattice;
          for (std::size_t i = 0; i < own.size(); ++i) {
            out.discrepancy =
                std::max(out.discrepancy, std::abs(first[own[i]] - second[earlier[i]]));
          }
        }
      }
      const auto keep = [&](const double* from, double* to) {
        copy_box(place.kept, from + place.in_window, inner, to + place.in_lattice, outer);
      };
      for (Index f = 0; f < count; ++f) keep(part->white.slice(w * count + f), out.white.slice(f));
      keep(part->variances.data(), out.variances.data());
      poll_interrupt();
    }
  }
  return out;
}

}  // namespace fieldfit
