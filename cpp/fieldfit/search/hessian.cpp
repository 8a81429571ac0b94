#include "fieldfit/search/hessian.hpp"

#include <cmath>

#include "fieldfit/search/whitening.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

Tensor<double> columns_at(const Tensor<double>& matrix, const Shape& places) {
  Tensor<double> out({matrix.shape(0), Index(places.size())});
  for (Index i = 0; i < out.shape(0); ++i) {
    for (Index j = 0; j < out.shape(1); ++j) out(i, j) = matrix(i, places[j]);
  }
  return out;
}

// The spectrum one step away, or null if it is not valid.
std::shared_ptr<Spectrum> stepped(const Spectrum& spectrum, const std::vector<Moving>& free,
                                  const double* direction, double step) {
  Reals values = spectrum.parameters();
  as_array(values) += step * as_array(direction, spectrum.parameter_count());
  Mask mask(values.size());
  for (const Moving& parameter : free) {
    if (!parameter.contains(values[parameter.place])) return nullptr;
    mask[parameter.place] = true;
  }
  std::shared_ptr<Spectrum> moved = spectrum.with_parameters(values);
  return moved->is_inside(mask) ? moved : nullptr;
}

}  // namespace

std::optional<InformationAxes> InformationAxes::of(const Tensor<double>& phi, Shape moved) {
  const auto count = Index(moved.size());
  Tensor<double> block({count, count});
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) block(i, j) = phi(moved[i], moved[j]);
  }
  const std::optional<Tensor<double>> root = whitening(block, 0);
  if (!root) return std::nullopt;
  InformationAxes axes{std::move(moved), Tensor<double>({count, phi.shape(0)}), block, 1};
  if (count == 0) return axes;
  axes.duals = matrix_product(as_matrix(*root), Op::transpose, as_matrix(block), Op::plain);
  for (Index i = 0; i < count; ++i) {
    double variance = 0;
    for (Index k = 0; k < count; ++k) {
      axes.directions(k, axes.moved[i]) = (*root)(i, k);
      variance += (*root)(i, k) * (*root)(i, k);
    }
    axes.inflation = std::max(axes.inflation, variance * block(i, i));
  }
  return axes;
}

std::optional<Tensor<double>> InformationAxes::differences(const Solver& solver,
                                                           const Spectrum& spectrum, Index nobs,
                                                           const Profile& profile,
                                                           const std::vector<Moving>& free,
                                                           const Reals& here, double length) const {
  Tensor<double> changes(directions.shape());
  for (Index k = 0; k < directions.shape(0); ++k) {
    double step = length;
    std::shared_ptr<Spectrum> there = stepped(spectrum, free, directions.slice(k), step);
    if (!there) {
      step = -length;
      there = stepped(spectrum, free, directions.slice(k), step);
    }
    if (!there) return std::nullopt;
    const Point point = profile_point(solver.evaluate(*there, true), nobs, profile, true);
    as_array(changes.slice(k), changes.shape(1)) =
        (as_array(point.gradient) - as_array(here)) / step;
    poll_interrupt();
  }
  return changes;
}

std::pair<Tensor<double>, double> InformationAxes::hessian(const Tensor<double>& changes) const {
  const Index count = directions.shape(0), parameters = directions.shape(1);
  Tensor<double> out({parameters, parameters});
  if (count == 0) return {std::move(out), 0};
  const Tensor<double> rows =
      matrix_product(as_matrix(duals), Op::transpose, as_matrix(changes), Op::plain);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < parameters; ++j) out(moved[i], j) = out(j, moved[i]) = rows(i, j);
  }
  const Tensor<double> left = columns_at(changes, moved), right = columns_at(directions, moved);
  const Tensor<double> whitened =
      matrix_product(as_matrix(left), Op::plain, as_matrix(right), Op::transpose);
  double asymmetry = 0;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      out(moved[i], moved[j]) = (rows(i, moved[j]) + rows(j, moved[i])) / 2;
      const double gap = std::abs(whitened(i, j) - whitened(j, i));
      asymmetry = std::isnan(gap) ? INFINITY : std::max(asymmetry, gap);
    }
  }
  return {std::move(out), asymmetry};
}

}  // namespace fieldfit
