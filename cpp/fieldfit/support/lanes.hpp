// Four doubles that go through the same arithmetic together: one site of four fields, or one entry
// of four small matrices. The bindings must not include this, since the way in which a vector is
// passed depends on the instruction set.
#pragma once

#include "fieldfit/support/tensor.hpp"

namespace fieldfit {

inline constexpr Index kLanes = 4;

#ifdef __GNUC__

using Lanes = double __attribute__((vector_size(kLanes * sizeof(double))));

#else

struct Lanes {
  double values[kLanes];

  double& operator[](Index lane) { return values[lane]; }
  double operator[](Index lane) const { return values[lane]; }
  Lanes operator-() const { return {-values[0], -values[1], -values[2], -values[3]}; }
};

#define FIELDFIT_LANE_OPERATOR(op)                                                      \
  inline Lanes operator op(const Lanes& a, const Lanes& b) {                            \
    return {a[0] op b[0], a[1] op b[1], a[2] op b[2], a[3] op b[3]};                    \
  }                                                                                     \
  inline Lanes operator op(const Lanes& a, double b) { return a op Lanes{b, b, b, b}; } \
  inline Lanes operator op(double a, const Lanes& b) { return Lanes{a, a, a, a} op b; } \
  template <typename Other>                                                             \
  Lanes& operator op## = (Lanes & a, const Other& b) {                                  \
    return a = a op b;                                                                  \
  }
FIELDFIT_LANE_OPERATOR(+)
FIELDFIT_LANE_OPERATOR(-)
FIELDFIT_LANE_OPERATOR(*)
FIELDFIT_LANE_OPERATOR(/)
#undef FIELDFIT_LANE_OPERATOR

#endif

inline double sum_of(const Lanes& x) { return (x[0] + x[1]) + (x[2] + x[3]); }

struct ComplexLanes {
  Lanes real, imag;
};

// Four fields on a lattice, interleaved, with the sites in C order.
using LaneField = Buffer<Lanes>;

}  // namespace fieldfit
