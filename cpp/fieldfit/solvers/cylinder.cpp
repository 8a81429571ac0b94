#include "fieldfit/solvers/cylinder.hpp"

#include <cmath>

#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"

namespace fieldfit {
namespace {

Shape picked(const Shape& values, const Shape& axes) {
  Shape out;
  for (const Index axis : axes) out.push_back(values[axis]);
  return out;
}

Shape with_first(Index first, Shape rest) {
  rest.insert(rest.begin(), first);
  return rest;
}

// The shape of a table with these longest lags, from lag 0 on its first axis.
Shape half_shape(const Shape& max_lag) {
  Shape shape = centred_shape(max_lag);
  shape[0] = max_lag[0] + 1;
  return shape;
}

// For each cell of such a table, the sum of its lags times `strides`.
Shape lag_offsets(const Shape& max_lag, const Shape& strides) {
  Shape offsets = offsets_of(half_shape(max_lag), strides);
  const Index shift =
      std::inner_product(max_lag.begin() + 1, max_lag.end(), strides.begin() + 1, Index{0});
  for (Index& offset : offsets) offset -= shift;
  return offsets;
}

// Whether the last span of lags on each axis is missing from a table, or below a level.
bool has_died_out(const Tensor<double>& table, const Shape& max_lag, const Shape& span,
                  double level) {
  const Shape strides = strides_of(table.shape());
  for (Index axis = 0; axis < table.ndim(); ++axis) {
    const Index lag = table.shape(axis) / 2;
    if (span[axis] == 0 || (lag < max_lag[axis] && span[axis] < max_lag[axis])) continue;
    if (lag < span[axis]) return false;
    for (Index start = 0; start < table.size(); start += table.shape(axis) * strides[axis]) {
      const double* first = &table[start];
      const auto matters = [&](double value) { return std::abs(value) > level; };
      if (std::any_of(first, first + span[axis] * strides[axis], matters)) return false;
    }
  }
  return true;
}

}  // namespace

Cylinder::Cylinder(Shape lattice, Shape periods)
    : sides(std::move(lattice)), torus(std::move(periods)) {
  for (const Index axis : longest_first(sides)) {
    if (torus[axis] == 0) exact.push_back(axis);
  }
  for (Index axis = 0; axis < Index(torus.size()); ++axis) {
    if (torus[axis] > 0) wrapped.push_back(axis);
  }
}

Shape Cylinder::exact_sides() const { return picked(sides, exact); }

Shape Cylinder::mesh() const { return picked(torus, wrapped); }

Reals Cylinder::shares() const {
  Reals out = multiplicities(mesh());
  const auto nodes = double(product(mesh()));
  for (double& share : out) share /= nodes;
  return out;
}

Tensor<Complex> Cylinder::transform(const Tensor<double>& values) const {
  Shape half = with_first(values.shape(0), mesh());
  half.back() = half.back() / 2 + 1;
  Tensor<Complex> out(half);
  fft_real(values.data(), out.data(), values.shape(), out.ndim() - 1, 1);
  for (Index axis = 1; axis + 1 < out.ndim(); ++axis) {
    fft_complex(out.data(), out.data(), half, axis, true, 1);
  }
  out.reshape({half[0], out.slice_size()});
  return out;
}

Tensor<Complex> Cylinder::transform_fields(const Tensor<double>& fields) const {
  const Shape strides = strides_of(sides), around = picked(sides, wrapped);
  const Shape starts = offsets_of(with_first(fields.shape(0), exact_sides()),
                                  with_first(product(sides), picked(strides, exact)));
  const Shape sources = offsets_of(around, picked(strides, wrapped));
  const Shape targets = offsets_of(around, strides_of(mesh()));
  Tensor<double> padded(with_first(Index(starts.size()), mesh()));
  for (Index line = 0; line < padded.shape(0); ++line) {
    double* out = padded.slice(line);
    const double* in = &fields[starts[line]];
    for (std::size_t i = 0; i < sources.size(); ++i) out[targets[i]] = in[sources[i]];
  }
  return transform(padded);
}

Covariances::Covariances(const Spectrum& spectrum, const Shape& max_lag, double accuracy)
    : spectrum_(spectrum),
      accuracy_(accuracy),
      whole_(spectrum.coefficients({Kind::covariance, max_lag, accuracy})),
      has_died_out_(
          has_died_out(table(), max_lag, spectrum.span(), accuracy * table()[table().size() / 2])),
      weights_(table().shape()),
      gradient_(spectrum.parameter_count()) {}

Covariances::Partial Covariances::on(const Cylinder& cylinder) {
  return has_died_out_ ? from_table(cylinder) : by_quadrature(cylinder);
}

// Wraps the table round the torus, and transforms it there.
Covariances::Partial Covariances::from_table(const Cylinder& cylinder) {
  const Shape strides = strides_of(table().shape()), held = max_lag_of(table().shape());
  Shape max_lag;
  for (const Index axis : cylinder.exact) {
    max_lag.push_back(std::min(held[axis], cylinder.sides[axis] - 1));
  }
  Shape starts = lag_offsets(max_lag, picked(strides, cylinder.exact));
  Shape sources{table().size() / 2}, targets{0};
  for (const Index axis : cylinder.wrapped) {
    const Index period = cylinder.torus[axis];
    Shape from, to;
    for (std::size_t i = 0; i < sources.size(); ++i) {
      Index place = (period - held[axis] % period) % period;
      for (Index h = -held[axis]; h <= held[axis]; ++h) {
        from.push_back(sources[i] + h * strides[axis]);
        to.push_back(targets[i] * period + place);
        if (++place == period) place = 0;
      }
    }
    sources.swap(from);
    targets.swap(to);
  }
  const Shape shape = with_first(Index(starts.size()), cylinder.mesh());
  Tensor<double> wrapped(shape);
  for (Index line = 0; line < shape[0]; ++line) {
    double* out = wrapped.slice(line);
    for (std::size_t i = 0; i < sources.size(); ++i) {
      out[targets[i]] += table()[starts[line] + sources[i]];
    }
  }
  auto adjoint = [this, shape, starts = std::move(starts), sources = std::move(sources),
                  targets = std::move(targets)](Tensor<Complex> weights) {
    // The transform back to real values counts most frequencies twice, for their mirror images.
    const Reals counts = multiplicities({shape.begin() + 1, shape.end()});
    for (Index line = 0; line < shape[0]; ++line) {
      Complex* row = weights.slice(line);
      for (std::size_t f = 0; f < counts.size(); ++f) row[f] = std::conj(row[f]) / counts[f];
    }
    Shape half = shape;
    half.back() = shape.back() / 2 + 1;
    Tensor<double> by_lag(shape);
    for (Index axis = 1; axis + 1 < by_lag.ndim(); ++axis) {
      fft_complex(weights.data(), weights.data(), half, axis, false, 1);
    }
    fft_to_real(weights.data(), by_lag.data(), shape, by_lag.ndim() - 1, 1);
    for (Index line = 0; line < shape[0]; ++line) {
      const double* in = by_lag.slice(line);
      for (std::size_t i = 0; i < sources.size(); ++i) {
        weights_[starts[line] + sources[i]] += in[targets[i]];
      }
    }
  };
  return {half_shape(max_lag), cylinder.transform(wrapped), std::move(adjoint)};
}

// The spectrum's table has its axes in their own order, and lacks the negative lags of the first.
// Those are the conjugates of their mirror images.
Covariances::Partial Covariances::by_quadrature(const Cylinder& cylinder) {
  Shape wanted = longest_lags(cylinder.sides), axes = cylinder.exact;
  for (const Index axis : cylinder.wrapped) wanted[axis] = 0;
  Coefficients<Complex> found =
      spectrum_.partial_coefficients({Kind::covariance, wanted, accuracy_}, cylinder.torus);
  const Shape shape = found.values.shape(), steps = strides_of(shape);
  std::sort(axes.begin(), axes.end());
  Shape held(wanted.size()), strides(wanted.size());
  for (std::size_t i = 0; i < axes.size(); ++i) {
    held[axes[i]] = i == 0 ? shape[1] - 1 : shape[i + 1] / 2;
    strides[axes[i]] = steps[i + 1];
  }
  const Shape max_lag = picked(held, cylinder.exact);
  Shape offsets = lag_offsets(max_lag, picked(strides, cylinder.exact));
  const Index origin = steps[1] / 2;

  Tensor<Complex> values({Index(offsets.size()), shape[0]});
  for (Index cell = 0; cell < values.shape(0); ++cell) {
    const Index offset = offsets[cell];
    for (Index f = 0; f < shape[0]; ++f) {
      const Complex value = found.values[f * steps[0] + origin + std::abs(offset)];
      values(cell, f) = offset < 0 ? std::conj(value) : value;
    }
  }
  auto adjoint = [this, shape, origin, offsets = std::move(offsets),
                  slope = std::move(found.gradient)](const Tensor<Complex>& weights) {
    Tensor<Complex> turned(shape);
    const Index step = turned.slice_size();
    for (Index cell = 0; cell < weights.shape(0); ++cell) {
      const Index offset = offsets[cell];
      for (Index f = 0; f < shape[0]; ++f) {
        turned[f * step + origin + std::abs(offset)] +=
            offset < 0 ? std::conj(weights(cell, f)) : weights(cell, f);
      }
    }
    add_gradient(1, slope(turned));
  };
  return {half_shape(max_lag), std::move(values), std::move(adjoint)};
}

void Covariances::add_weights(double factor, const Tensor<double>& weights) {
  const Tensor<double> resized = resize_lags(weights, max_lag_of(weights_.shape()));
  for (Index i = 0; i < weights_.size(); ++i) weights_[i] += factor * resized[i];
}

void Covariances::add_gradient(double factor, const Reals& gradient) {
  for (std::size_t i = 0; i < gradient_.size(); ++i) gradient_[i] += factor * gradient[i];
}

Reals Covariances::gradient() {
  add_gradient(1, whole_.gradient(weights_));
  return gradient_;
}

}  // namespace fieldfit
