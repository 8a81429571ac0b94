#include "fieldfit/solvers/fold.hpp"

#include <cmath>

#include "fieldfit/solvers/conjugate_gradients.hpp"
#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/solvers/markov.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kFinest = 1e-15;  // The accuracy of a quadrature that has only rounding error.
// A table's accuracy holds for each coefficient, and about so many err together at its rim.
constexpr double kRimCells = 100;

// A term without a torus, by the block recursion.
class Corner : public Term {
 public:
  explicit Corner(Tensor<double> data) : data_(std::move(data)) {}

  TermValue evaluate(Covariances& covariances, double negligible,
                     bool with_gradient) const override {
    const bool has_data = data_.shape(0) > 0;
    Shape max_lag = max_lag_of(covariances.table().shape());
    for (Index axis = 0; axis < Index(max_lag.size()); ++axis) {
      max_lag[axis] = std::min(max_lag[axis], data_.shape(axis + 1) - 1);
    }
    WhiteningOptions options;
    (has_data ? options.solution : options.inverse_sums) = with_gradient;
    options.negligible = negligible;
    Whitened found = whiten_lattice(resize_lags(covariances.table(), max_lag), data_, options);
    TermValue out{has_data ? 0 : found.log_det, inner_products(found.white), {}};
    out.add_gradient = [&covariances, has_data, max_lag,
                        kept = std::move(has_data ? found.solution : found.inverse_sums)](
                           const Tensor<double>& rows, double sign) {
      if (has_data) {
        covariances.add_weights(-sign, lag_sums(combined(rows, kept), max_lag));
      } else {
        covariances.add_weights(sign, kept);
      }
    };
    return out;
  }

 private:
  Tensor<double> data_;
};

// Such a term by a solver that finds its own covariances.
class SolvedCorner : public Term {
 public:
  explicit SolvedCorner(std::shared_ptr<Solver> solver) : solver_(std::move(solver)) {}

  TermValue evaluate(Covariances& covariances, double /*negligible*/,
                     bool with_gradient) const override {
    Evaluation found = solver_->evaluate(covariances.spectrum(), with_gradient);
    return {
        found.log_det, std::move(found.gram),
        [&covariances, slope = std::move(found.gradient)](const Tensor<double>& rows, double sign) {
          covariances.add_gradient(sign, slope(rows));
        }};
  }

 private:
  std::shared_ptr<Solver> solver_;
};

// The absolute sum of what cropping took from a centred table, beside its middle entry.
double cropped_share(const Tensor<double>& table, const Tensor<double>& cropped) {
  const Tensor<double> kept = resize_lags(cropped, max_lag_of(table.shape()));
  const double middle = table[table.size() / 2];
  double sum = 0;
  for (Index i = 0; i < table.size(); ++i) {
    const double size = std::abs(table[i] - kept[i]);
    if (size > 2 * kFinest * middle) sum += size;
  }
  return sum / middle;
}

}  // namespace

Tensor<double> whittle_forms(const Tensor<double>& products, const Tensor<double>& precision) {
  const Index columns = products.shape(0), lags = precision.size();
  Tensor<double> forms({columns, columns});
  for (Index a = 0; a < columns; ++a) {
    for (Index b = 0; b <= a; ++b) {
      const auto pair = as_array(&products[(a * columns + b) * lags], lags);
      forms(a, b) = forms(b, a) = (as_array(precision) * pair).sum();
    }
  }
  return forms;
}

Fold::Fold(FoldPlan plan, const std::vector<TermPlan>& terms)
    : Solver(Index(plan.lattice.size()), plan.columns),
      plan_(std::move(plan)),
      table_lag_(plan_.memory) {
  if (plan_.products.size() > 0) {
    max_lag_ = max_lag_of({plan_.products.shape().begin() + 2, plan_.products.shape().end()});
  }
  for (const auto& [sign, data, torus, algorithm] : terms) {
    const Cylinder cylinder(lattice_of(data), torus);
    Piece& piece = pieces_.emplace_back(Piece{sign, double(product(cylinder.sides)), nullptr});
    if (!cylinder.wrapped.empty()) {
      piece.term = (cylinder.exact.size() == 1 ? face_term : edge_term)(cylinder, data);
    } else if (algorithm != Algorithm::recursion) {
      piece.term = std::make_unique<SolvedCorner>(
          algorithm == Algorithm::markov ? markov_solver(data, plan_.reach, data.shape(0) == 0)
                                         : quadratic_forms_by_gradients(data));
      continue;
    } else {
      piece.term = std::make_unique<Corner>(data);
      for (Index axis = 0; axis < ndim(); ++axis) {
        table_lag_[axis] = std::max(table_lag_[axis], cylinder.sides[axis] - 1);
      }
    }
    most_sites_ = std::max(most_sites_, piece.sites);
  }
}

Coefficients<double> Fold::mean_log(const Spectrum& spectrum) const {
  const double accuracy = plan_.slack / double(product(plan_.lattice));
  return spectrum.coefficients({Kind::cepstrum, Shape(ndim(), 0), std::max(accuracy, kFinest)});
}

// The lags go twice as far as the products, to show what those leave out.
Coefficients<double> Fold::precision(const Spectrum& spectrum) const {
  Shape max_lag = longest_lags(plan_.lattice);
  for (Index axis = 0; axis < ndim(); ++axis) {
    max_lag[axis] = std::min(max_lag[axis], 2 * max_lag_[axis]);
  }
  const double accuracy = plan_.slack / (kRimCells * double(product(plan_.lattice)));
  return spectrum.coefficients({Kind::precision, max_lag, std::max(accuracy, kFinest)});
}

std::shared_ptr<Covariances> Fold::covariances(const Spectrum& spectrum) const {
  const double accuracy = plan_.slack / (kRimCells * most_sites_);
  return std::make_shared<Covariances>(spectrum, table_lag_, std::max(accuracy, kFinest));
}

Evaluation Fold::evaluate(const Spectrum& spectrum, bool with_gradient) const {
  Coefficients<double> cepstrum = mean_log(spectrum), inverse;
  Evaluation out{plan_.sites * cepstrum.values[0], Tensor<double>({columns(), columns()}), {}};
  const Index pairs = columns() * columns(), lags = plan_.products.size() / pairs;
  if (lags > 0) {
    inverse = precision(spectrum);
    const Tensor<double> kept = resize_lags(inverse.values, max_lag_);
    out.truncation = cropped_share(inverse.values, kept);
    out.gram = whittle_forms(plan_.products, kept);
  }
  const std::shared_ptr<Covariances> shared = covariances(spectrum);
  std::vector<TermValue> values;
  for (const Piece& piece : pieces_) {
    const TermValue& value = values.emplace_back(
        piece.term->evaluate(*shared, plan_.slack / piece.sites, with_gradient));
    out.log_det += piece.sign * value.log_det;
    if (value.gram.size() > 0) as_array(out.gram) += piece.sign * as_array(value.gram);
  }
  if (!with_gradient) return out;

  out.gradient = [this, shared, lags, values = std::move(values), cepstrum = std::move(cepstrum),
                  inverse = std::move(inverse)](const Tensor<double>& rows) {
    shared->add_gradient(1, cepstrum.gradient(Tensor<double>(Shape(ndim(), 1), &plan_.sites)));
    if (lags > 0) {
      Tensor<double> weights(centred_shape(max_lag_));
      for (Index pair = 0; pair < columns() * columns(); ++pair) {
        double factor = 0;
        for (Index r = 0; r < rows.shape(0); ++r) {
          factor += rows(r, pair / columns()) * rows(r, pair % columns());
        }
        as_array(weights) += factor * as_array(&plan_.products[pair * lags], lags);
      }
      shared->add_gradient(
          1, inverse.gradient(resize_lags(weights, max_lag_of(inverse.values.shape()))));
    }
    for (std::size_t i = 0; i < values.size(); ++i) values[i].add_gradient(rows, pieces_[i].sign);
    return shared->gradient();
  };
  return out;
}

std::pair<double, Tensor<double>> Fold::whittle_coefficients(const Spectrum& spectrum) const {
  return {mean_log(spectrum).values[0],
          max_lag_.empty() ? Tensor<double>() : resize_lags(precision(spectrum).values, max_lag_)};
}

std::vector<Tensor<double>> Fold::term_values(const Spectrum& spectrum, Index count) const {
  std::vector<Tensor<double>> out;
  const std::shared_ptr<Covariances> shared = covariances(spectrum);
  for (Index i = 0; i < count; ++i) {
    const Piece& piece = pieces_[i];
    TermValue value = piece.term->evaluate(*shared, plan_.slack / piece.sites, false);
    out.push_back(value.gram.size() > 0 ? std::move(value.gram)
                                        : Tensor<double>({1}, &value.log_det));
  }
  return out;
}

}  // namespace fieldfit
