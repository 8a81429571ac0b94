// A polynomial's values on lines of frequencies, and sums of its terms over them.
#pragma once

#include <functional>

#include "fieldfit/spectra/lines.hpp"
#include "fieldfit/spectra/polynomial.hpp"

namespace fieldfit {

// One task's share of some lines: nodes [start, start + length) on each of lines [first, last).
struct NodeBlock {
  Index first, last, start, length;
};

// Runs `task` on blocks that cover the nodes, and adds up the `count` sums that each is given to
// add to. A node costs about `work` multiply-adds.
Reals for_each_block(const Lines& lines, double work, Index count,
                     const std::function<void(const NodeBlock&, double* sums)>& task);

// The factor that each term of p has on a line, from the axes across the line. Terms with the same
// lag on those axes, or the opposite one, share a sine and a cosine.
class LinePhases {
 public:
  LinePhases(const Polynomial& p, Index axis);

  void move_to(const double* point);
  Complex operator[](Index term) const { return phases_[term]; }

 private:
  const Polynomial& p_;
  Shape sources_;  // The first term with that lag or its opposite; -1 if the lag is 0.
  std::vector<bool> opposite_;
  std::vector<Complex> phases_;
};

// Along a line, p is a polynomial in one variable. This tabulates that variable's powers over a
// block once, so that a node costs a few multiply-adds for each distinct power.
class LinePolynomial {
 public:
  LinePolynomial(const Polynomial& p, const Lines& lines, const NodeBlock& block);

  // Moves to a line, and sets `real`, and `imag` if asked, to p on its nodes.
  void evaluate(Index line, bool with_imag);
  Reals real, imag;

  // On the present line, adds a Re z^h + b Im z^h for the lag h of one term. A null b is 0.
  void add_term(Index k, const double* a, const double* b, double* out) const;

  // Adds the sum of that over the nodes to out[k], for every term.
  void add_term_sums(const double* a, const double* b, double* out);

 private:
  // z^h = phase (cos - i sign sin), with the cosines and sines in row slots_[k] of their tables.
  double sign(Index k) const { return p_.lag(k, lines_.axis) < 0 ? -1 : 1; }

  const Polynomial& p_;
  const Lines& lines_;
  LinePhases phases_;
  Shape slots_;
  Tensor<double> cos_, sin_;  // (distinct powers, nodes)
  std::vector<Complex> on_cos_, on_sin_;
};

// As for_each_block, but it calls visit(p, first cell, sums) with the real part of p evaluated on
// each piece of each line.
Reals for_each_real_line(const Polynomial& p, const Lines& lines, Index count,
                         const std::function<void(LinePolynomial&, Index, double*)>& visit);

}  // namespace fieldfit
