// A fold that is built from a boundary's corrections, and what each correction is worth.
#pragma once

#include <map>
#include <tuple>

#include "fieldfit/solvers/fold.hpp"

namespace fieldfit {

// By the sides of a folded lattice: the columns on it, and their centred lag products.
using FoldedData = std::map<Shape, std::pair<Tensor<double>, Tensor<double>>>;

// Terms of different corrections are equal if they agree in columns, sides, torus and algorithm.
using TermKey = std::tuple<Index, Shape, Shape, Algorithm>;

// Whittle's form plus some corrections.
class Expansion : public Solver {
 public:
  // `data` has the lag products of the lattice's columns, as FoldPlan has them. If it `is_whole`,
  // it has the columns themselves, and conjugate gradients give their quadratic forms.
  Expansion(Boundary boundary, const std::vector<Correction>& corrections, const FoldedData& folds,
            Tensor<double> data, bool is_whole, double slack);

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    return fold_->evaluate(spectrum, with_gradient);
  }

  const Boundary& boundary() const { return boundary_; }
  const Shape& products_shape() const { return products_shape_; }

 private:
  friend class CorrectionValues;

  Boundary boundary_;
  double slack_;
  Shape products_shape_;
  std::map<Shape, Tensor<double>> products_;  // Of the folded lattices.
  std::vector<TermKey> terms_;                // In the order of the fold's.
  std::unique_ptr<Fold> fold_;
};

// The corrections of an expansion at one spectrum, and any others that have been added.
class CorrectionValues {
 public:
  CorrectionValues(std::shared_ptr<const Expansion> expansion,
                   std::shared_ptr<const Spectrum> spectrum);

  const Expansion& expansion() const { return *expansion_; }

  // That of the added terms. It is finer than the expansion's, so that a comparison tests the
  // quadratures too.
  double slack() const { return expansion_->slack_ / 10; }

  // The mean of 1 / F, or 0 if the expansion has no lag products.
  double mean_precision() const;

  bool knows(const Correction& correction) const;

  // These values and those of more corrections.
  CorrectionValues extended(const std::vector<Correction>& corrections,
                            const FoldedData& folds) const;

  // The most that two known corrections differ by more than rounding: in log |Sigma|, or in a form
  // between two of the `rows`, which are combinations of the columns.
  double change(const Correction& first, const Correction& second,
                const Tensor<double>& rows) const;

 private:
  void learn(const Fold& fold, const std::vector<TermKey>& terms);
  Tensor<double> whittle_term(const Correction& correction) const;
  Tensor<double> value(const Correction& correction) const;

  std::shared_ptr<const Expansion> expansion_;
  std::shared_ptr<const Spectrum> spectrum_;
  double mean_log_;
  Tensor<double> precision_;
  std::map<Shape, Tensor<double>> whittle_forms_;
  std::map<TermKey, Tensor<double>> terms_;
};

}  // namespace fieldfit
