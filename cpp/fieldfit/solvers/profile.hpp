// The likelihood as a function of the spectrum alone: the regression and the scale are solved for.
#pragma once

#include "fieldfit/solvers/solver.hpp"

namespace fieldfit {

// The residuals are the columns times target - basis u, and u is their generalised least squares.
struct Profile {
  Reals target;            // (columns)
  Tensor<double> basis;    // (columns, free regression terms)
  bool scaled;             // Whether the spectrum's scale is free.
  bool restricted;         // Whether the criterion is that of REML.
  Tensor<double> penalty;  // Added to the quadratic forms: (columns, columns), or empty.
};

// -2 log-likelihood at `scale` times the spectrum, with the best regression there.
struct Point {
  double scale, value;
  Reals gradient;  // By the spectrum's own parameters; empty if it was not asked for.
  Reals u;
  Tensor<double> u_covariance;
  // The residuals over the root of the scale, then the regressors made orthonormal under Sigma^-1,
  // each as a combination of the columns.
  Tensor<double> rows;
  double log_det, form;  // log |Sigma|, and the quadratic form of the first row.
  double truncation;     // As in Evaluation.
  Noise noise;
};

// Throws a LimitError if the quadratic forms are not positive.
Point profile_point(const Evaluation& evaluation, Index nobs, const Profile& profile,
                    bool with_gradient);

}  // namespace fieldfit
