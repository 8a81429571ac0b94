// What spectra that are made of other spectra share.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

// A spectrum inside another, with the outer place of each of its parameters, or -1 if it is held.
struct Component {
  std::shared_ptr<Spectrum> spectrum;
  Shape places;

  const Spectrum* operator->() const { return spectrum.get(); }

  // The same with its values taken from those of the outer spectrum.
  Component at(const Reals& outer) const;

  // Which of its own parameters are free.
  Mask own(const Mask& free) const;

  // Adds derivatives by its own parameters to those by the outer ones.
  void add_slopes(const Reals& own, double* outer) const;

  // Appends its margins, with their gradients by the outer parameters.
  void add_margins(const Mask& free, std::vector<Margin>& margins) const;
};

}  // namespace fieldfit
