// Starting values: Fisher scoring on Whittle's criterion, from each of a model's guesses.
#pragma once

#include "fieldfit/search/coordinates.hpp"
#include "fieldfit/search/periodogram.hpp"
#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// The spectrum with these parameters, times `scale`, with the criterion's value there and its
// fall since the guess.
struct Start {
  Reals parameters;
  double scale, value, gain;
};

struct Scoring {
  std::vector<Moving> moving;
  Mask free;         // Those that move, and one that carries the scale if that is solved for.
  bool scaled;       // Whether the scale is solved for.
  double clearance;  // Margins stay above this, unless a guess's own are below it.
  double lead;       // A minimum that lies this far above the lowest is of no interest.
  double apart;      // Two points are far apart if a parameter without limits differs by more.
};

// Rough local minima that are distinct and within the lead, lowest first. The guesses are values
// for the parameters of `family`. One at which the criterion is not finite is left out. If there
// are several, the points on their ways that are within the lead and far apart follow the minima.
std::vector<Start> whittle_minima(const Periodogram& periodogram, const Spectrum& family,
                                  const std::vector<Reals>& guesses, const Scoring& scoring);

}  // namespace fieldfit
