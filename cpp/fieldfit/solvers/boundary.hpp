// The geometry of the fold: which small likelihoods correct Whittle's form, and what they cost.
//
// For a set B of axes, let E_B be the likelihood that is exact along B and treats the other axes as
// endless. E_none is Whittle's form and E_all the exact one. The correction
//
//   D_A = sum over subsets B of A of (-1)^(|A| - |B|) E_B
//
// feels only the sites near the ends of every axis in A, so it can be taken on the lattice folded
// down to those sites, and E_all = sum_A D_A. docs/exact-likelihood.md has the derivation.
#pragma once

#include <memory>

#include "fieldfit/solvers/decay.hpp"

namespace fieldfit {

enum class Algorithm : char { recursion, markov, conjugate_gradients };

// One E_B on a folded lattice.
struct CorrectionTerm {
  int sign;
  Shape torus;          // The period of each axis, or 0 for those in B.
  Algorithm algorithm;  // The cheapest, which takes so much `work`.
  double work;
};

// D_A, for the quadratic forms of so many `columns`, or for log |Sigma| if there are none.
//
// It keeps the first and last `depths` slices of the axes in A, and the other depths are 0. An
// endless axis becomes a torus, with a gap of `pads` sites between the two ends of the data.
struct Correction {
  Index columns;
  Shape depths, pads;
  Shape sides = {}, periods = {};          // Of the folded lattice, and of its torus.
  int sign = 1;                            // Of Whittle's term,
  std::vector<CorrectionTerm> terms = {};  // and all the others.
  double work = 0;  // Multiply-adds in one evaluation; infinite past the memory limit.
};

// The corrections of one lattice, for models with about one decay.
class Boundary {
 public:
  // `markov_reach` has the longest lags of 1 / F if it has only a few, and is otherwise empty. A
  // corner of up to `cheap_sites` costs too little to be worth guessing low.
  Boundary(std::shared_ptr<const Decay> decay, Shape markov_reach, double cheap_sites);

  const std::shared_ptr<const Decay>& decay() const { return decay_; }
  const Shape& markov_reach() const { return markov_reach_; }
  Index ndim() const { return Index(decay_->lattice().size()); }

  // A correction for each set of axes, predicted to be wrong by about `error`.
  std::vector<Correction> guesses(Index columns, double error) const;

  // Deeper by enough that the error falls clearly, yet little where the cost is a high power.
  Correction deeper(const Correction& correction) const;

  // With a wider gap on each torus.
  Correction wider(const Correction& correction) const;

  // The correction against which this one is confirmed.
  Correction larger(const Correction& correction) const { return deeper(wider(correction)); }

  // The extent of one table of covariances for terms on these tori, if that beats a quadrature for
  // each. Otherwise it is zeros.
  Shape shared_lags(const std::vector<Shape>& tori) const;

 private:
  Correction guess(Index columns, const Shape& axes, double error) const;
  Correction laid_out(Index columns, Shape depths, Shape pads) const;
  CorrectionTerm cheapest(const Correction& correction, int sign, Shape torus) const;
  double work_by_recursion(const Correction& correction, const Shape& torus) const;

  std::shared_ptr<const Decay> decay_;
  Shape markov_reach_, orders_;
  double cheap_sites_;
};

}  // namespace fieldfit
