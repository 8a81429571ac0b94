#include "fieldfit/solvers/whittle.hpp"

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

WhittleTerms terms_of(const Array<double>& levels, const Array<double>& weights,
                      const Array<double>& spectra) {
  require(spectra.ndim() == 2 && spectra.size() > 0, "spectra has shape (count, nodes)");
  require(levels.size() == spectra.shape(1) && weights.size() == spectra.shape(1),
          "each node needs one level and one weight");
  return {levels.data(), weights.data(), spectra.data(), spectra.shape(0), spectra.shape(1)};
}

Array<double> bind_whittle_sums(const Array<double>& levels, const Array<double>& weights,
                                const Array<double>& spectra) {
  const WhittleTerms terms = terms_of(levels, weights, spectra);
  return filled<double>({1 + terms.count}, [&](double* out) { whittle_sums(terms, out); });
}

Array<double> bind_whittle_slopes(const Array<double>& levels, const Array<double>& weights,
                                  const Array<double>& spectra, const Array<double>& mix) {
  const WhittleTerms terms = terms_of(levels, weights, spectra);
  require(mix.size() == terms.count, "each spectrum needs one share");
  return filled<double>(shape_of(levels),
                        [&](double* out) { whittle_slopes(terms, mix.data(), out); });
}

const Topic topic([](py::module_& module) {
  module.def("whittle_sums", bind_whittle_sums);
  module.def("whittle_slopes", bind_whittle_slopes);
});

}  // namespace
}  // namespace fieldfit::bindings
