#include "fieldfit/solvers/lag_sums.hpp"

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

constexpr Index kCellsPerRun = 1 << 16;  // Fields are transformed in runs that stay in the cache.
constexpr Index kMostTasks = 16;         // Each task keeps a periodogram of its own.

// The array with zeros appended along an axis, up to `length`.
template <typename T>
Tensor<T> padded(const T* values, Shape shape, Index axis, Index length) {
  const Index inner = strides_of(shape)[axis], run = shape[axis] * inner;
  const Index outer = product(shape) / run;
  shape[axis] = length;
  Tensor<T> out(shape);
  for (Index i = 0; i < outer; ++i) std::copy_n(values + i * run, run, &out[i * length * inner]);
  return out;
}

// The transforms of some of the fields on a torus, with 0, ..., pi on the last axis. Each axis is
// padded only when its turn comes, so that no line of zeros is transformed.
Tensor<Complex> transforms(const Tensor<double>& fields, Index begin, Index end,
                           const Shape& torus) {
  Shape shape = fields.shape();
  shape[0] = end - begin;
  const Index last = fields.ndim() - 1;
  const Tensor<double> real = padded(fields.slice(begin), shape, last, torus.back());
  shape[last] = torus.back() / 2 + 1;
  Tensor<Complex> out(shape);
  fft_real(real.data(), out.data(), real.shape(), last, 1);
  for (Index axis = last - 1; axis > 0; --axis) {
    out = padded(out.data(), out.shape(), axis, torus[axis - 1]);
    fft_complex(out.data(), out.data(), out.shape(), axis, true, 1);
  }
  return out;
}

// The real part of the cross-periodogram, summed over the fields.
Tensor<Complex> summed_power(const Tensor<double>& fields, const Tensor<double>& others,
                             const Shape& torus) {
  Shape half = torus;
  half.back() = torus.back() / 2 + 1;
  const Index count = fields.shape(0), cells = product(half);
  const Index step = std::max<Index>(1, kCellsPerRun / product(torus));
  const Index runs = (count + step - 1) / step;
  // A transform of more than one run's cells is shared among the threads by itself.
  const Index tasks = product(torus) > 2 * kCellsPerRun ? 1 : std::min(runs, kMostTasks);
  Tensor<double> powers({tasks, cells});
  parallel_for(tasks, 20.0 * double(count) * double(cells), [&](Index task) {
    double* power = powers.slice(task);
    for (Index begin = task * step; begin < count; begin += tasks * step) {
      const Index end = std::min(count, begin + step);
      const Tensor<Complex> first = transforms(fields, begin, end, torus);
      const Tensor<Complex> second =
          &others == &fields ? Tensor<Complex>() : transforms(others, begin, end, torus);
      for (Index r = 0; r < end - begin; ++r) {
        const Complex *x = first.slice(r), *y = &others == &fields ? x : second.slice(r);
        for (Index k = 0; k < cells; ++k) {
          power[k] += x[k].real() * y[k].real() + x[k].imag() * y[k].imag();
        }
      }
    }
  });
  Tensor<Complex> total(half);
  for (Index task = 0; task < tasks; ++task) {
    for (Index k = 0; k < cells; ++k) total[k] += powers(task, k);
  }
  return total;
}

}  // namespace

Tensor<double> lag_sums(const Tensor<double>& fields, const Tensor<double>& others,
                        const Shape& max_lag) {
  if (fields.size() == 0) return Tensor<double>(centred_shape(max_lag));
  const auto ndim = Index(max_lag.size());
  Shape within(ndim), torus(ndim);
  for (Index axis = 0; axis < ndim; ++axis) {
    within[axis] = std::min(max_lag[axis], fields.shape(axis + 1) - 1);
    torus[axis] = fast_length(fields.shape(axis + 1) + within[axis]);
  }
  Tensor<Complex> power = summed_power(fields, others, torus);
  for (Index axis = 0; axis < ndim - 1; ++axis) {
    fft_complex(power.data(), power.data(), power.shape(), axis, false, 1);
  }
  Tensor<double> wrapped(torus);
  fft_to_real(power.data(), wrapped.data(), torus, ndim - 1, 1 / double(wrapped.size()));

  Shape lines{0};  // Where each line of the table starts on the torus, in units of lines.
  for (Index axis = 0; axis < ndim - 1; ++axis) {
    Shape longer;
    for (const Index line : lines) {
      for (Index h = -within[axis]; h <= within[axis]; ++h) {
        longer.push_back(line * torus[axis] + (h < 0 ? h + torus[axis] : h));
      }
    }
    lines.swap(longer);
  }
  Tensor<double> sums(centred_shape(within));
  double* next = sums.data();
  for (const Index line : lines) {
    const double* start = &wrapped[line * torus.back()];
    next = std::copy_n(start + torus.back() - within.back(), within.back(), next);
    next = std::copy_n(start, within.back() + 1, next);
  }
  if (within == max_lag) return sums;
  return resize_lags(sums, max_lag);
}

Tensor<double> lag_sums(const Tensor<double>& fields, const Shape& max_lag) {
  return lag_sums(fields, fields, max_lag);
}

}  // namespace fieldfit
