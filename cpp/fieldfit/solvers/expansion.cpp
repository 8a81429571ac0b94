#include "fieldfit/solvers/expansion.hpp"

#include <cmath>

#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

constexpr double kCancellation = 1e-14;  // The rounding error of a correction, beside its terms.

TermKey key_of(const Correction& correction, const CorrectionTerm& term) {
  return {correction.columns, correction.sides, term.torus, term.algorithm};
}

// The distinct terms of some corrections, each with the sum of its signs.
std::map<TermKey, int> signed_terms(const std::vector<Correction>& corrections) {
  std::map<TermKey, int> signs;
  for (const Correction& correction : corrections) {
    for (const CorrectionTerm& term : correction.terms)
      signs[key_of(correction, term)] += term.sign;
  }
  return signs;
}

TermPlan plan_of(const TermKey& term, int sign, const FoldedData& folds) {
  const auto& [columns, sides, torus, algorithm] = term;
  if (columns > 0) return {double(sign), folds.at(sides).first, torus, algorithm};
  Shape no_columns = sides;
  no_columns.insert(no_columns.begin(), 0);
  return {double(sign), Tensor<double>(no_columns, nullptr), torus, algorithm};
}

// A fold of these terms, but as yet without Whittle's form.
FoldPlan bare_plan(const Boundary& boundary, Index columns, const std::vector<TermPlan>& terms,
                   double slack) {
  std::vector<Shape> tori;
  tori.reserve(terms.size());
  for (const TermPlan& term : terms) tori.push_back(term.torus);
  const Shape& lattice = boundary.decay()->lattice();
  return {lattice, columns, 0, {}, boundary.markov_reach(), boundary.shared_lags(tori), slack};
}

// The largest absolute entry of rows forms rows'.
double largest_form(const Tensor<double>& rows, const Tensor<double>& forms) {
  const Tensor<double> half =
      matrix_product(as_matrix(rows), Op::plain, as_matrix(forms), Op::plain);
  const Tensor<double> whole =
      matrix_product(as_matrix(half), Op::plain, as_matrix(rows), Op::transpose);
  return as_array(whole).abs().maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace

Expansion::Expansion(Boundary boundary, const std::vector<Correction>& corrections,
                     const FoldedData& folds, Tensor<double> data, bool is_whole, double slack)
    : Solver(boundary.ndim(), data.shape(0)), boundary_(std::move(boundary)), slack_(slack) {
  std::vector<TermPlan> terms;
  for (const auto& [term, sign] : signed_terms(corrections)) {
    if (sign == 0) continue;  // Terms cancel on an axis that is too short to fold.
    terms_.push_back(term);
    terms.push_back(plan_of(term, sign, folds));
  }
  FoldPlan plan = bare_plan(boundary_, columns(), terms, slack);
  if (is_whole) {
    terms.push_back({1, std::move(data), Shape(ndim(), 0), Algorithm::conjugate_gradients});
  } else {
    products_shape_ = data.shape();
    plan.products = std::move(data);
  }
  plan.sites = double(product(plan.lattice));
  for (const Correction& correction : corrections) {
    if (correction.columns == 0) {
      plan.sites += correction.sign * double(product(correction.sides));
    } else {
      const Tensor<double>& own = products_[correction.sides] = folds.at(correction.sides).second;
      as_array(plan.products) += correction.sign * as_array(own);
    }
  }
  fold_ = std::make_unique<Fold>(std::move(plan), terms);
}

CorrectionValues::CorrectionValues(std::shared_ptr<const Expansion> expansion,
                                   std::shared_ptr<const Spectrum> spectrum)
    : expansion_(std::move(expansion)), spectrum_(std::move(spectrum)) {
  std::tie(mean_log_, precision_) = expansion_->fold_->whittle_coefficients(*spectrum_);
  for (const auto& [sides, products] : expansion_->products_) {
    whittle_forms_[sides] = whittle_forms(products, precision_);
  }
  learn(*expansion_->fold_, expansion_->terms_);
}

double CorrectionValues::mean_precision() const {
  return precision_.size() > 0 ? precision_[precision_.size() / 2] : 0;
}

bool CorrectionValues::knows(const Correction& correction) const {
  return std::all_of(correction.terms.begin(), correction.terms.end(),
                     [&](const auto& term) { return terms_.count(key_of(correction, term)) > 0; });
}

CorrectionValues CorrectionValues::extended(const std::vector<Correction>& corrections,
                                            const FoldedData& folds) const {
  std::vector<TermKey> keys;
  std::vector<TermPlan> terms;
  for (const auto& [term, sign] : signed_terms(corrections)) {
    if (terms_.count(term) > 0) continue;
    keys.push_back(term);
    terms.push_back(plan_of(term, 1, folds));
  }
  CorrectionValues more = *this;
  more.learn({bare_plan(expansion_->boundary_, expansion_->columns(), terms, slack()), terms},
             keys);
  for (const Correction& correction : corrections) {
    if (correction.columns == 0) continue;
    const Tensor<double>& products = folds.at(correction.sides).second;
    more.whittle_forms_[correction.sides] = whittle_forms(products, precision_);
  }
  return more;
}

double CorrectionValues::change(const Correction& first, const Correction& second,
                                const Tensor<double>& rows) const {
  Tensor<double> difference = value(first);
  const Tensor<double> other = value(second), whittle = whittle_term(first);
  as_array(difference) -= as_array(other);
  const auto size = [&](const Tensor<double>& values) {
    return first.columns > 0 ? largest_form(rows, values) : std::abs(values[0]);
  };
  return std::max(size(difference) - kCancellation * size(whittle), 0.0);
}

void CorrectionValues::learn(const Fold& fold, const std::vector<TermKey>& terms) {
  std::vector<Tensor<double>> values = fold.term_values(*spectrum_, Index(terms.size()));
  for (std::size_t i = 0; i < terms.size(); ++i) terms_[terms[i]] = std::move(values[i]);
}

Tensor<double> CorrectionValues::whittle_term(const Correction& correction) const {
  if (correction.columns > 0) return whittle_forms_.at(correction.sides);
  const double log_det = double(product(correction.sides)) * mean_log_;
  return {{1}, &log_det};
}

Tensor<double> CorrectionValues::value(const Correction& correction) const {
  Tensor<double> sum = whittle_term(correction);
  as_array(sum) *= correction.sign;
  for (const CorrectionTerm& term : correction.terms) {
    as_array(sum) += term.sign * as_array(terms_.at(key_of(correction, term)));
  }
  return sum;
}

}  // namespace fieldfit
