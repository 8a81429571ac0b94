#include "fieldfit/solvers/toeplitz_product.hpp"

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"

namespace fieldfit {
namespace {

using Workspace = ToeplitzProduct::Workspace;

Index half_size(const Shape& torus) {
  return product(torus) / torus.back() * (torus.back() / 2 + 1);
}

// Transforms a field of `shape`, padded to the torus, into workspace.transform. The axes are padded
// one at a time, from the last, so that no line of zeros is ever transformed.
void forward(const double* x, const Shape& shape, const Shape& torus, Workspace& workspace) {
  const Index side = shape.back(), length = torus.back();
  Index outer = product(shape) / side, inner = length / 2 + 1;
  workspace.lines.resize(outer * length);
  workspace.transform.resize(half_size(torus));
  for (Index line = 0; line < outer; ++line) {
    double* end = std::copy_n(x + line * side, side, &workspace.lines[line * length]);
    std::fill_n(end, length - side, 0.0);
  }
  Complex* values = workspace.transform.data();
  fft_real(workspace.lines.data(), values, {outer, length}, 1, 1.0);
  for (Index axis = Index(shape.size()) - 2; axis >= 0; inner *= torus[axis--]) {
    const Index filled = shape[axis] * inner, padded = torus[axis] * inner;
    outer /= shape[axis];
    for (Index i = outer - 1; i >= 0 && padded > filled; --i) {
      Complex* end = values + i * padded + filled;
      if (i > 0) std::copy_backward(values + i * filled, values + (i + 1) * filled, end);
      std::fill_n(end, padded - filled, Complex{});
    }
    if (torus[axis] > 1) fft_complex(values, values, {outer, torus[axis], inner}, 1, true, 1.0);
  }
}

// The inverse of `forward`, which crops each axis before it transforms the next.
void backward(Workspace& workspace, const Shape& shape, const Shape& torus, double* out) {
  Complex* values = workspace.transform.data();
  Index outer = 1, inner = half_size(torus);
  for (std::size_t axis = 0; axis + 1 < shape.size(); outer *= shape[axis++]) {
    const Index padded = std::exchange(inner, inner / torus[axis]), kept = shape[axis] * inner;
    if (torus[axis] > 1) fft_complex(values, values, {outer, torus[axis], inner}, 1, false, 1.0);
    for (Index i = 1; i < outer && padded > kept; ++i) {
      std::copy(values + i * padded, values + i * padded + kept, values + i * kept);
    }
  }
  const Index side = shape.back(), length = torus.back();
  workspace.lines.resize(outer * length);
  fft_to_real(values, workspace.lines.data(), {outer, length}, 1, 1.0 / double(product(torus)));
  for (Index line = 0; line < outer; ++line) {
    std::copy_n(&workspace.lines[line * length], side, out + line * side);
  }
}

// Calls pair(entry of the centred table with these longest lags, cell of its lag on the torus).
template <typename Pair>
void for_each_wrapped(const Shape& max_lag, const Shape& torus, Pair pair) {
  Shape lines{0};
  for (std::size_t axis = 0; axis + 1 < torus.size(); ++axis) {
    Shape longer;
    longer.reserve(lines.size() * (2 * max_lag[axis] + 1));
    for (const Index line : lines) {
      for (Index lag = -max_lag[axis]; lag <= max_lag[axis]; ++lag) {
        longer.push_back(line * torus[axis] + (lag < 0 ? lag + torus[axis] : lag));
      }
    }
    lines.swap(longer);
  }
  const Index reach = max_lag.back(), length = torus.back();
  Index entry = 0;
  for (const Index line : lines) {
    for (Index lag = -reach; lag < 0; ++lag) pair(entry++, (line + 1) * length + lag);
    for (Index lag = 0; lag <= reach; ++lag) pair(entry++, line * length + lag);
  }
}

}  // namespace

Shape lags_within(const Tensor<double>& table, const Shape& lattice) {
  Shape max_lag = max_lag_of(table.shape());
  for (std::size_t i = 0; i < max_lag.size(); ++i)
    max_lag[i] = std::min(max_lag[i], lattice[i] - 1);
  return max_lag;
}

Shape torus_around(const Shape& lattice, const Shape& max_lag) {
  Shape torus = lattice;
  for (std::size_t i = 0; i < torus.size(); ++i) torus[i] = fast_length(torus[i] + max_lag[i]);
  return torus;
}

Tensor<double> circulant_eigenvalues(const Tensor<double>& table, const Shape& max_lag,
                                     const Shape& torus) {
  Tensor<double> values(torus);
  for_each_wrapped(max_lag, torus, [&](Index entry, Index cell) { values[cell] += table[entry]; });
  Shape half = torus;
  half.back() = half.back() / 2 + 1;
  Tensor<Complex> transform(half);
  fft_real(values.data(), transform.data(), torus, values.ndim() - 1, 1.0);
  for (Index axis = 0; axis + 1 < values.ndim(); ++axis) {
    if (torus[axis] > 1) fft_complex(transform.data(), transform.data(), half, axis, true, 1.0);
  }
  values = Tensor<double>(half);
  std::transform(transform.begin(), transform.end(), values.begin(),
                 [](Complex z) { return z.real(); });
  return values;
}

Tensor<double> lag_sums_from_power(const Tensor<double>& power, const Shape& max_lag,
                                   const Shape& torus) {
  Tensor<double> wrapped(torus);
  {
    Tensor<Complex> transform(power.shape());
    std::copy(power.begin(), power.end(), transform.begin());
    for (Index axis = 0; axis + 1 < power.ndim(); ++axis) {
      fft_complex(transform.data(), transform.data(), power.shape(), axis, false, 1.0);
    }
    fft_to_real(transform.data(), wrapped.data(), torus, power.ndim() - 1,
                1 / double(wrapped.size()));
  }
  Tensor<double> table(centred_shape(max_lag));
  for_each_wrapped(max_lag, torus, [&](Index entry, Index cell) { table[entry] = wrapped[cell]; });
  return table;
}

ToeplitzProduct::ToeplitzProduct(Shape lattice, const Tensor<double>& table)
    : lattice_(std::move(lattice)) {
  const Shape max_lag = lags_within(table, lattice_);
  torus_ = torus_around(lattice_, max_lag);
  // An iteration holds about a dozen arrays, none of them larger than the torus.
  check_memory(96.0 * double(product(torus_)), "Conjugate gradients", "Use part of the field.");
  const Tensor<double> values = circulant_eigenvalues(resize_lags(table, max_lag), max_lag, torus_);
  eigenvalues_.assign(values.begin(), values.end());
}

ToeplitzProduct::ToeplitzProduct(Shape lattice, Shape torus, Reals eigenvalues)
    : lattice_(std::move(lattice)),
      torus_(std::move(torus)),
      eigenvalues_(std::move(eigenvalues)) {}

void ToeplitzProduct::apply(const double* x, double* out, Workspace& workspace) const {
  forward(x, lattice_, torus_, workspace);
  for (std::size_t k = 0; k < eigenvalues_.size(); ++k) workspace.transform[k] *= eigenvalues_[k];
  backward(workspace, lattice_, torus_, out);
}

Tensor<double> ToeplitzProduct::apply(const Tensor<double>& fields) const {
  Tensor<double> out(fields.shape());
  Workspace workspace;
  for (Index i = 0; i < fields.shape(0); ++i) apply(fields.slice(i), out.slice(i), workspace);
  return out;
}

Reals ToeplitzProduct::power(const double* x) const {
  Workspace workspace;
  forward(x, lattice_, torus_, workspace);
  Reals out;
  out.reserve(workspace.transform.size());
  for (const Complex z : workspace.transform) out.push_back(times(z, std::conj(z)).real());
  return out;
}

}  // namespace fieldfit
