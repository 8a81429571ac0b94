#include "fieldfit/solvers/expected_periodogram.hpp"

#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/spectra/gauss.hpp"
#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kAccuracy = 1e-12;  // Of the autocovariances, beside the variance.

// Calls pair(cell of a centred table, cell of a periodic mesh) for each lag of the table.
template <typename Pair>
void for_each_wrapped(const Shape& max_lag, const Shape& mesh, Pair pair) {
  const auto wrapped = [&](std::size_t axis, Index lag) {
    return (lag % mesh[axis] + mesh[axis]) % mesh[axis];
  };
  Shape rows{0};
  for (std::size_t axis = 0; axis + 1 < mesh.size(); ++axis) {
    Shape longer;
    for (const Index row : rows) {
      for (Index h = -max_lag[axis]; h <= max_lag[axis]; ++h)
        longer.push_back(row * mesh[axis] + wrapped(axis, h));
    }
    rows.swap(longer);
  }
  Index cell = 0;
  for (const Index row : rows) {
    Index place = wrapped(mesh.size() - 1, -max_lag.back());
    for (Index i = 0; i <= 2 * max_lag.back(); ++i) {
      pair(cell++, row * mesh.back() + place);
      if (++place == mesh.back()) place = 0;
    }
  }
}

// sum_h table[h] cos(h . lambda) on the half of a mesh.
Tensor<double> cosine_transform(const Tensor<double>& table, const Shape& mesh) {
  Tensor<double> wrapped(mesh);
  for_each_wrapped(max_lag_of(table.shape()), mesh,
                   [&](Index from, Index to) { wrapped[to] += table[from]; });
  Shape half = mesh;
  half.back() = mesh.back() / 2 + 1;
  Tensor<Complex> transform(half);
  const Index last = Index(mesh.size()) - 1;
  fft_real(wrapped.data(), transform.data(), mesh, last, 1);
  for (Index axis = 0; axis < last; ++axis)
    fft_complex(transform.data(), transform.data(), half, axis, true, 1);
  return real_part(transform);
}

// Its adjoint: the sum of weights cos(h . lambda) over the half mesh, at each lag of a table.
Tensor<double> cosine_sums(Tensor<double> weights, const Shape& mesh, const Shape& max_lag) {
  const Reals counts = multiplicities(mesh);  // How often the inverse transform counts each node.
  as_array(weights) /= as_array(counts);
  Tensor<Complex> transform = as_complex(weights);
  const Index last = Index(mesh.size()) - 1;
  for (Index axis = 0; axis < last; ++axis) {
    fft_complex(transform.data(), transform.data(), transform.shape(), axis, false, 1);
  }
  Tensor<double> wrapped(mesh), table(centred_shape(max_lag));
  fft_to_real(transform.data(), wrapped.data(), mesh, last, 1);
  for_each_wrapped(max_lag, mesh, [&](Index to, Index from) { table[to] = wrapped[from]; });
  return table;
}

}  // namespace

Coefficients<double> ExpectedPeriodogram::autocovariances(const Spectrum& spectrum) const {
  return spectrum.coefficients({Kind::covariance, longest_lags(lattice_), kAccuracy});
}

Coefficients<double> ExpectedPeriodogram::on(const Spectrum& spectrum, const Shape& mesh) const {
  Coefficients<double> gamma = autocovariances(spectrum);
  const Shape max_lag = max_lag_of(gamma.values.shape());
  Tensor<double> shares = overlaps(max_lag);
  as_array(gamma.values) *= as_array(shares);
  Tensor<double> levels = cosine_transform(gamma.values, mesh);
  if (!(as_array(levels).minCoeff() > 1e-15 * as_array(levels).maxCoeff())) {
    throw LimitError(
        "The expected periodogram of the model is lost in rounding at some frequencies. Use a "
        "smaller taper, or add a WhiteNoise to the model.");
  }
  auto gradient = [mesh, max_lag, shares = std::move(shares),
                   by_lag = std::move(gamma.gradient)](const Tensor<double>& weights) {
    Tensor<double> sums = cosine_sums(weights, mesh, max_lag);
    as_array(sums) *= as_array(shares);
    return by_lag(sums);
  };
  return {std::move(levels), std::move(gradient)};
}

Tensor<double> ExpectedPeriodogram::overlaps(const Shape& max_lag) const {
  if (weights_.size() == 0) {
    std::vector<Reals> by_axis(ndim());
    for (Index axis = 0; axis < ndim(); ++axis) {
      for (Index h = -max_lag[axis]; h <= max_lag[axis]; ++h) {
        by_axis[axis].push_back(double(lattice_[axis] - std::abs(h)) / double(lattice_[axis]));
      }
    }
    return {centred_shape(max_lag), outer_product(by_axis).data()};
  }
  std::unique_lock lock(mutex_);
  Shape lags = known_.size() > 0 ? max_lag_of(known_.shape()) : Shape(ndim(), -1);
  if (std::equal(max_lag.begin(), max_lag.end(), lags.begin(), std::less_equal<>())) {
    return resize_lags(known_, max_lag);
  }
  lock.unlock();  // The sums poll for an interruption, which may wait for Python's own lock.
  for (Index axis = 0; axis < ndim(); ++axis) {
    lags[axis] = std::min(3 * std::max(max_lag[axis], lags[axis]) / 2, lattice_[axis] - 1);
  }
  Tensor<double> field = weights_;
  Shape shape = lattice_;
  shape.insert(shape.begin(), 1);
  field.reshape(shape);
  Tensor<double> sums = lag_sums(field, lags);
  as_array(sums) /= double(sums[sums.size() / 2]);
  lock.lock();
  known_ = std::move(sums);
  return resize_lags(known_, max_lag);
}

}  // namespace fieldfit
