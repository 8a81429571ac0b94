// A spectrum F(lambda) = sum_h gamma(h) exp(-i h . lambda) with values for its parameters: all that
// a solver knows of a model. It is immutable, so any number of threads may use it at once.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "fieldfit/spectra/lines.hpp"

namespace fieldfit {

// Which function's Fourier coefficients: those of F, 1 / F or log F.
enum class Kind : char { covariance, precision, cepstrum };

struct Request {
  Kind kind;
  Shape max_lag;            // On each axis.
  double accuracy = 1e-15;  // Beside the coefficient at lag 0, or beside 1 for a cepstrum.
  // If given, a mesh stops growing at this many points on each axis, and the coefficients are then
  // only approximate.
  Shape longest = {};
};

// The lags stop short of those requested where the rest are negligible. `gradient(weights)`, for
// weights of the values' shape, is the derivative of Re sum(weights * values) by each parameter.
// It refers to the spectrum, which must outlive it.
template <typename T>
struct Coefficients {
  Tensor<T> values;
  std::function<Reals(const Tensor<T>& weights)> gradient;
};

// The distance to one edge of the region in which a spectrum is valid; not positive outside it.
struct Margin {
  double value;
  Reals gradient;
  std::string edge;  // What goes wrong there, as "the AR part stops being ...".
  // A least value over the frequencies has a kink wherever another frequency takes over. The usual
  // ones are the corners, whose components are 0 or pi. These are the margins at each of them.
  Reals corner_values = {};
  Tensor<double> corner_gradients = {};  // (corners, parameters)
  bool is_root = false;  // Whether it is the square that data can tell from 0 to about 1 / N.
};

using Mask = std::vector<bool>;  // One flag for each parameter.

class Spectrum {
 public:
  Spectrum(Reals parameters, Shape span)
      : parameters_(std::move(parameters)), span_(std::move(span)) {}
  virtual ~Spectrum() = default;

  const Reals& parameters() const { return parameters_; }
  Index parameter_count() const { return Index(parameters_.size()); }
  Index ndim() const { return Index(span_.size()); }

  // On each axis, the longest distance between two lags that the model links. It is 0 if F does
  // not vary along that axis.
  const Shape& span() const { return span_; }

  // The same family with other values. They need not be valid: `margins` tells.
  virtual std::shared_ptr<Spectrum> with_parameters(const Reals& parameters) const = 0;

  // F at the nodes.
  virtual Tensor<double> values(const Lines& lines) const = 0;

  // The derivatives of F at the nodes, of shape (parameters, count, size).
  virtual Tensor<double> slopes(const Lines& lines) const = 0;

  // The derivative of sum(weights * F) over the nodes, by each parameter.
  virtual Reals gradient(const Lines& lines, const Tensor<double>& weights) const = 0;

  // The Fourier coefficients as a centred table, with the axes in their own order. The default is
  // quadrature, which a family replaces where it has a closed form.
  virtual Coefficients<double> coefficients(const Request& request) const;

  // The same along the axes on which `torus` is 0. Each other axis stays in frequency, at the
  // Fourier frequencies of torus[axis] sites, and the last of these keeps only 0, ..., pi. The
  // shape is (frequencies in C order, lags from 0 on the first lag axis, centred lags...), and the
  // coefficient at lag h is the mean of the function times exp(+i h . lambda).
  virtual Coefficients<Complex> partial_coefficients(const Request& request,
                                                     const Shape& torus) const;

  // All the coefficients of 1 / F, if only a few are not 0, as for an autoregression.
  virtual std::optional<Coefficients<double>> finite_precision() const { return std::nullopt; }

  // Whether F touches 0.
  virtual bool has_zero() const { return false; }

  // The edges that the `free` parameters could cross, other than the limits of their own ranges.
  virtual std::vector<Margin> margins(const Mask& /*free*/) const { return {}; }

  // Whether every margin is positive, which may be far quicker to tell than their values.
  virtual bool is_inside(const Mask& free) const;

  // For quadrature: the coefficients along each of some lines, of shape (count, lags from 0), if
  // they have a closed form. Only the lines' points and axis matter. Their gradient takes weights
  // for any number of lags.
  virtual std::optional<Coefficients<Complex>> line_coefficients(const Lines& /*lines*/,
                                                                 const Request& /*request*/) const {
    return std::nullopt;
  }

  // For quadrature: whether the integrand is too rough for a periodic mesh.
  virtual bool has_kink(Kind /*kind*/) const { return false; }

  // For simulation: the filter that makes the field from white noise of variance 1, if the model
  // has one other than the root of F.
  virtual std::optional<Tensor<Complex>> transfer(const Lines& /*lines*/) const {
    return std::nullopt;
  }

  // For simulation: for each axis i, a matrix f_i of shape (terms, lattice[i]), with
  // gamma(h) = sum_j prod_i f_i[j, |h_i|]. Empty if the covariance has no such form.
  virtual std::vector<Tensor<double>> products(const Shape& /*lattice*/) const { return {}; }

 private:
  Reals parameters_;
  Shape span_;
};

}  // namespace fieldfit
