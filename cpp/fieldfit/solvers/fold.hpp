// The exact likelihood of a large lattice: Whittle's form, plus a signed sum of small likelihoods
// that correct it at the boundary. boundary.hpp says which these are.
#pragma once

#include "fieldfit/solvers/boundary.hpp"
#include "fieldfit/solvers/cylinder.hpp"
#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// The quadratic forms of `data`, of shape (columns, sides...), or the log-determinant of a lattice
// with those sides if there are no columns.
struct TermPlan {
  double sign;
  Tensor<double> data;
  Shape torus;          // The period of each axis, or 0 where it is exact.
  Algorithm algorithm;  // Only the recursion takes a torus.
};

struct FoldPlan {
  Shape lattice;
  Index columns;
  // Whittle's form is `sites` times the mean of log F, plus the Fourier coefficients of 1 / F times
  // `products`, of shape (columns, columns, centred lags...). That is empty if the terms need none.
  double sites;
  Tensor<double> products;
  Shape reach;   // The longest lags of 1 / F, if a term's algorithm is markov.
  Shape memory;  // The lags within which the covariances should die out, or zeros if too many.
  // The error that each quadrature or predictor may leave in a sum over sites, where each site adds
  // about 1.
  double slack;
};

// Whittle's quadratic forms, for `products` of shape (columns, columns, lags...) and the Fourier
// coefficients of 1 / F at the same lags.
Tensor<double> whittle_forms(const Tensor<double>& products, const Tensor<double>& precision);

class Fold : public Solver {
 public:
  Fold(FoldPlan plan, const std::vector<TermPlan>& terms);

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override;

  // The mean of log F, and the coefficients of 1 / F at the lags of the products.
  std::pair<double, Tensor<double>> whittle_coefficients(const Spectrum& spectrum) const;

  // The first `count` terms without their signs: the quadratic forms, or one log-determinant.
  std::vector<Tensor<double>> term_values(const Spectrum& spectrum, Index count) const;

 private:
  struct Piece {
    double sign, sites;
    std::unique_ptr<Term> term;
  };

  Coefficients<double> mean_log(const Spectrum& spectrum) const;
  Coefficients<double> precision(const Spectrum& spectrum) const;
  std::shared_ptr<Covariances> covariances(const Spectrum& spectrum) const;

  FoldPlan plan_;
  Shape max_lag_;    // Of the products.
  Shape table_lag_;  // Of the covariances that the terms share.
  double most_sites_ = 1;
  std::vector<Piece> pieces_;
};

}  // namespace fieldfit
