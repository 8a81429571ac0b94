#include "fieldfit/solvers/profile.hpp"

#include <cmath>

#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

LimitError not_positive() {
  return LimitError(
      "The residuals' quadratic form is not positive for this model, which is too near the edge of "
      "its valid region. Try other values in start=, or a smaller model.");
}

}  // namespace

// Gram-Schmidt under the inner product G, on the regressors and then on the target. The norms that
// it divides out are the diagonal of the Cholesky factor of X' Sigma^-1 X.
Point profile_point(const Evaluation& evaluation, Index nobs, const Profile& profile,
                    bool with_gradient) {
  const Index columns = profile.basis.shape(0), terms = profile.basis.shape(1);
  RowMatrix<double> gram = as_matrix(evaluation.gram);
  if (profile.penalty.size() > 0) gram += as_matrix(profile.penalty);

  Point point{};
  point.rows = Tensor<double>({1 + terms, columns});
  auto rows = as_matrix(point.rows);
  rows.row(0) = as_array(profile.target).matrix().transpose();
  rows.bottomRows(terms) = as_matrix(profile.basis.data(), columns, terms).transpose();
  RowMatrix<double> images(terms, columns);  // G times each finished regressor.
  // Row k of `mixes` gives regressor k in terms of the basis, and the last gives -u.
  RowMatrix<double> mixes = RowMatrix<double>::Identity(terms + 1, terms);
  double log_information = 0;
  for (Index k = 0; k <= terms; ++k) {
    auto row = rows.row(k < terms ? 1 + k : 0);
    for (Index j = 0; j < k; ++j) {
      const double overlap = images.row(j).dot(row);
      row -= overlap * rows.row(1 + j);
      mixes.row(k) -= overlap * mixes.row(j);
    }
    const Eigen::VectorXd image = gram * row.transpose();
    point.form = row.dot(image);
    // Residuals that are all 0 have a likelihood too, unless they must give the scale.
    const bool may_vanish = k == terms && !profile.scaled;
    const bool is_valid = point.form > 0 || (may_vanish && point.form == 0);
    if (!is_valid || !std::isfinite(point.form + evaluation.log_det)) throw not_positive();
    if (k == terms) break;
    const double unit = 1 / std::sqrt(point.form);
    row *= unit;
    mixes.row(k) *= unit;
    images.row(k) = unit * image.transpose();
    log_information += std::log(point.form);
  }

  const auto count = double(nobs - (profile.restricted ? terms : 0));
  point.scale = profile.scaled ? point.form / count : 1;
  point.form /= point.scale;
  rows.row(0) /= std::sqrt(point.scale);
  point.log_det = evaluation.log_det;
  point.truncation = evaluation.truncation;
  point.noise = evaluation.noise;
  point.value = point.log_det + count * std::log(2 * kPi * point.scale) + point.form +
                (profile.restricted ? log_information : 0);
  point.u.resize(terms);
  as_array(point.u) = -mixes.row(terms).transpose();
  point.u_covariance = Tensor<double>({terms, terms});
  for (Index k = 0; k < terms; ++k) {
    const auto mix = mixes.row(k).head(k + 1);
    as_matrix(point.u_covariance).topLeftCorner(k + 1, k + 1).noalias() +=
        point.scale * mix.transpose() * mix;
  }
  if (with_gradient) {
    const Index used = profile.restricted ? 1 + terms : 1;
    point.gradient = evaluation.gradient(Tensor<double>({used, columns}, point.rows.data()));
  }
  return point;
}

}  // namespace fieldfit
