#include "fieldfit/spectra/finite_table.hpp"

#include "fieldfit/support/lags.hpp"

namespace fieldfit {
namespace {

constexpr double kMostCells = 4096;

}  // namespace

Coefficients<double> finite_table(const Spectrum& spectrum, std::vector<LagTerm> terms,
                                  Index divisor) {
  Tensor<double> table(centred_shape(spectrum.span()));
  const Shape strides = strides_of(table.shape());
  const double unit = divisor < 0 ? 1 : 1 / spectrum.parameters()[divisor];
  Shape cells;
  for (const LagTerm& term : terms) {
    cells.push_back(
        std::inner_product(strides.begin(), strides.end(), term.lag.begin(), table.size() / 2));
    table[cells.back()] += unit * term.value;
  }
  auto gradient = [terms = std::move(terms), cells, unit, divisor,
                   count = spectrum.parameter_count()](const Tensor<double>& weights) {
    Reals total(count);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      const double weight = unit * weights[cells[i]];
      for (const auto& [place, slope] : {terms[i].slope, terms[i].other_slope}) {
        if (place >= 0) total[place] += weight * slope;
      }
      if (divisor >= 0) total[divisor] -= weight * terms[i].value * unit;
    }
    return total;
  };
  return {std::move(table), std::move(gradient)};
}

bool has_small_span(const Spectrum& spectrum) {
  double cells = 1;
  for (const Index lag : spectrum.span()) cells *= 2 * double(lag) + 1;
  return cells <= kMostCells;
}

Coefficients<double> cropped(Coefficients<double> whole, Shape max_lag) {
  const Shape known = max_lag_of(whole.values.shape());
  for (std::size_t i = 0; i < known.size(); ++i) max_lag[i] = std::min(max_lag[i], known[i]);
  if (max_lag == known) return whole;
  return {resize_lags(whole.values, max_lag),
          [known, inner = std::move(whole.gradient)](const Tensor<double>& weights) {
            return inner(resize_lags(weights, known));
          }};
}

}  // namespace fieldfit
