// The innovations of the observed sites, from those of the whole lattice with 0 in its gaps.
//
// With W the whole lattice's whitening filter and b the missing values, W x + W_g b is white noise,
// where W_g has the gaps' columns of W. A Kalman filter runs through the sites with b as its state.
// Each gap joins the state at its own site, with no prior, and leaves once its column has died out.
#pragma once

#include "fieldfit/solvers/conjugate_gradients.hpp"
#include "fieldfit/solvers/windowed_whitener.hpp"

namespace fieldfit {

// A gap's column of W is taken from a window that reaches `margins` from it, slid to lie in the
// lattice. The column then depends only on the gap's place in its window, so all gaps far from the
// edges share one, and so do all at the same distance from an edge.
class GapFilter {
 public:
  GapFilter(Shape lattice, const Flags& observed, const Shape& margins);

  // The multiply-adds of `columns` and `remove_gaps`, if the predictor looks back `orders` along
  // each axis. They are infinite if the memory would not suffice.
  double work(const Shape& orders) const;

  // The distinct columns of W, of shape (places, *window), for a centred table of covariances.
  // There are none if the recursion breaks down.
  std::optional<Tensor<double>> columns(const Tensor<double>& table) const;

  // Whether each column has fallen to `level` times its peak by the margins.
  bool have_died_out(const Tensor<double>& columns, double level) const;

  // Turns the standardised innovations of one field and their variances, both on the whole lattice,
  // into those of the observed sites. What is left in the gaps means nothing.
  void remove_gaps(const Tensor<double>& columns, double* white, double* variances) const;

  const Shape& lattice() const { return lattice_; }
  Shape columns_shape() const;

 private:
  struct Gap {
    Index cell;    // In the lattice.
    Index origin;  // The lattice's cell where its window begins.
    Index column;  // Which of the distinct columns is its own.
  };

  Shape lattice_, margins_, window_;
  Shape places_;           // For each distinct column, the gap's cell in the window.
  std::vector<Gap> gaps_;  // In C order.
};

}  // namespace fieldfit
