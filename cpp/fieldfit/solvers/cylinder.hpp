// The likelihood on a cylinder: a lattice that is exact along some axes, and wrapped on a torus
// along the others. A Fourier transform along the torus leaves, at each frequency, an independent
// complex field on the exact axes. These likelihoods are the terms of the fold.
#pragma once

#include <memory>

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

struct Cylinder {
  Cylinder(Shape lattice, Shape periods);

  Shape sides;
  Shape torus;    // The period of each axis, or 0 where it is exact.
  Shape exact;    // The exact axes, longest first.
  Shape wrapped;  // The other axes.

  Shape exact_sides() const;
  Shape mesh() const;  // The periods that are not 0. The last keeps the frequencies 0, ..., pi.

  // What each frequency counts for in a mean over the whole torus.
  Reals shares() const;

  // Transforms real values, of shape (count, mesh...), to the shape (count, frequencies).
  Tensor<Complex> transform(const Tensor<double>& values) const;

  // The transform of fields (columns, sides...), of shape (columns * exact sites, frequencies).
  Tensor<Complex> transform_fields(const Tensor<double>& fields) const;
};

// One model's covariances, shared by all the terms of an evaluation, and the gradient that the
// terms add up through them.
class Covariances {
 public:
  // The centred table reaches `max_lag` at most. If the covariances die out within it, it serves
  // the cylinders too, and otherwise each has a quadrature of its own.
  Covariances(const Spectrum& spectrum, const Shape& max_lag, double accuracy);

  const Spectrum& spectrum() const { return spectrum_; }
  const Tensor<double>& table() const { return whole_.values; }

  // The covariances between the exact sites at each frequency. `lags` is the shape of a table for
  // BlockToeplitz, and `values` has shape (its cells, frequencies).
  struct Partial {
    Shape lags;
    Tensor<Complex> values;
    // Adds the derivative of Re sum(weights * values) to the gradient.
    std::function<void(Tensor<Complex> weights)> add_weights;
  };
  Partial on(const Cylinder& cylinder);

  // These add to the gradient: by weights on a centred table, or by the parameters themselves.
  void add_weights(double factor, const Tensor<double>& weights);
  void add_gradient(double factor, const Reals& gradient);
  Reals gradient();

 private:
  Partial from_table(const Cylinder& cylinder);
  Partial by_quadrature(const Cylinder& cylinder);

  const Spectrum& spectrum_;
  double accuracy_;
  Coefficients<double> whole_;
  bool has_died_out_;
  Tensor<double> weights_;
  Reals gradient_;
};

// One term's value: a log-determinant if the term has no data, and otherwise quadratic forms.
struct TermValue {
  double log_det = 0;
  Tensor<double> gram;
  // Adds `sign` times the derivative, as Evaluation defines it, to the covariances' gradient.
  std::function<void(const Tensor<double>& rows, double sign)> add_gradient;
};

class Term {
 public:
  virtual ~Term() = default;

  // A predictor may stop growing at correlations below `negligible`.
  virtual TermValue evaluate(Covariances& covariances, double negligible,
                             bool with_gradient) const = 0;
};

// The terms with one exact axis, and with several. `data` has shape (columns, sides...), with no
// columns for the determinant. The torus is then only a mesh, and need not hold the lattice.
std::unique_ptr<Term> face_term(const Cylinder& cylinder, const Tensor<double>& data);
std::unique_ptr<Term> edge_term(const Cylinder& cylinder, const Tensor<double>& data);

}  // namespace fieldfit
