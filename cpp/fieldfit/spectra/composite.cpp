#include "fieldfit/spectra/composite.hpp"

namespace fieldfit {

Component Component::at(const Reals& outer) const {
  Reals values = spectrum->parameters();
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (places[k] >= 0) values[k] = outer[places[k]];
  }
  return {spectrum->with_parameters(values), places};
}

Mask Component::own(const Mask& free) const {
  Mask mask;
  for (const Index place : places) mask.push_back(place >= 0 && free[place]);
  return mask;
}

void Component::add_slopes(const Reals& own, double* outer) const {
  for (std::size_t k = 0; k < places.size(); ++k) {
    if (places[k] >= 0) outer[places[k]] += own[k];
  }
}

void Component::add_margins(const Mask& free, std::vector<Margin>& margins) const {
  const auto count = Index(free.size());
  for (Margin& margin : spectrum->margins(own(free))) {
    const Reals gradient = std::exchange(margin.gradient, Reals(count));
    add_slopes(gradient, margin.gradient.data());
    const Tensor<double> corners = std::move(margin.corner_gradients);
    margin.corner_gradients = Tensor<double>({Index(margin.corner_values.size()), count});
    for (Index i = 0; i < margin.corner_gradients.shape(0); ++i) {
      add_slopes({corners.slice(i), corners.slice(i + 1)}, margin.corner_gradients.slice(i));
    }
    margins.push_back(std::move(margin));
  }
}

}  // namespace fieldfit
