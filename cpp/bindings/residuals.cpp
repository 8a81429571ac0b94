// The innovations of a large lattice, with and without gaps, and the trimmed likelihood.
#include "bindings/classes.hpp"
#include "bindings/common.hpp"
#include "fieldfit/solvers/gap_filter.hpp"
#include "fieldfit/solvers/trimmed.hpp"
#include "fieldfit/support/lags.hpp"

namespace fieldfit::bindings {
namespace {

// Each axis of the lattice must have an entry in `per_axis`.
void require_axes(const Shape& lattice, const Shape& per_axis) {
  require(!lattice.empty() && lattice.size() <= 4 && lattice.size() == per_axis.size(),
          "each of 1 to 4 axes needs an entry");
  double sites = 1;
  for (const Index side : lattice) {
    require(side > 0 && side < (Index{1} << 40), "an axis is empty or too long");
    sites *= double(side);
  }
  require(sites <= 0x1p50, "the lattice is too large");
}

Tensor<double> covariances_within(const Spectrum& spectrum, const Shape& window) {
  return spectrum.coefficients({Kind::covariance, longest_lags(window)}).values;
}

double bind_whitening_work(const Shape& lattice, const Shape& margins, const Shape& orders) {
  require_axes(lattice, margins);
  require_axes(lattice, orders);
  return WindowedWhitener(lattice, margins, 0).work(orders, 1);
}

auto bind_whiten_by_windows(const Spectrum& spectrum, Tensor<double> x, const Shape& margins,
                            double negligible) {
  const Shape lattice = x.shape();
  require_axes(lattice, margins);
  require(spectrum.ndim() == x.ndim() && negligible >= 0, "an argument is out of range");
  return without_gil([&]() -> std::optional<std::tuple<Tensor<double>, Tensor<double>, double>> {
    const WindowedWhitener whitener(lattice, margins, negligible);
    Shape stacked = lattice;
    stacked.insert(stacked.begin(), 1);
    x.reshape(stacked);
    auto found = whitener.whiten(covariances_within(spectrum, whitener.window()), x);
    if (!found) return std::nullopt;
    found->white.reshape(lattice);
    return std::make_tuple(std::move(found->white), std::move(found->variances),
                           found->discrepancy);
  });
}

GapFilter make_gap_filter(const Array<bool>& observed, const Shape& margins) {
  require_axes(shape_of(observed), margins);
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(observed.data());
  const Flags flags(bytes, bytes + observed.size());
  require(std::count(flags.begin(), flags.end(), 0) > 0, "there are no gaps");
  return {shape_of(observed), flags, margins};
}

auto bind_gap_columns(const GapFilter& filter, const Spectrum& spectrum) {
  const Shape shape = filter.columns_shape(), window(shape.begin() + 1, shape.end());
  require(spectrum.ndim() == Index(window.size()), "the spectrum does not suit the lattice");
  return without_gil([&] { return filter.columns(covariances_within(spectrum, window)); });
}

bool bind_have_died_out(const GapFilter& filter, const Tensor<double>& columns, double level) {
  require(columns.shape() == filter.columns_shape(), "the columns have another shape");
  return without_gil([&] { return filter.have_died_out(columns, level); });
}

auto bind_remove_gaps(const GapFilter& filter, const Tensor<double>& columns, Tensor<double> white,
                      Tensor<double> variances) {
  require(columns.shape() == filter.columns_shape(), "the columns have another shape");
  require(white.shape() == filter.lattice() && variances.shape() == filter.lattice(),
          "the innovations have another shape");
  without_gil([&] { filter.remove_gaps(columns, white.data(), variances.data()); });
  return std::make_pair(std::move(white), std::move(variances));
}

auto bind_trimmed(std::vector<std::tuple<Tensor<double>, Shape, Shape>> arguments,
                  const Shape& margins, double negligible, Mask free,
                  const std::optional<std::shared_ptr<Solver>>& optional_whole) {
  const std::shared_ptr<Solver> whole = optional_whole.value_or(nullptr);
  require(whole ? whole->ndim() == Index(margins.size()) : !arguments.empty(), "there are no data");
  const Index columns = whole ? whole->columns() : std::get<0>(arguments[0]).shape(0);
  require(negligible >= 0 && columns > 0, "an argument is out of range");
  std::vector<TrimmedPiece> pieces;
  for (auto& [data, low, high] : arguments) {
    const Shape part(data.shape().begin() + 1, data.shape().end());
    for (const Shape& per_axis : {margins, low, high}) require_axes(part, per_axis);
    require(data.shape(0) == columns, "the pieces have different columns");
    for (std::size_t i = 0; i < part.size(); ++i) {
      require(0 <= low[i] && low[i] < high[i] && high[i] <= part[i], "a box is out of range");
    }
    pieces.push_back({std::move(data), low, high});
  }
  return trimmed_likelihood(std::move(pieces), margins, negligible, std::move(free), whole);
}

const Topic topic([](py::module_& module) {
  module.def("whitening_work", bind_whitening_work);
  module.def("whiten_by_windows", bind_whiten_by_windows);
  py::class_<GapFilter>(module, "GapFilter", py::module_local(), made_by_functions())
      .def("work",
           [](const GapFilter& filter, const Shape& orders) {
             require_axes(filter.lattice(), orders);
             return filter.work(orders);
           })
      .def("columns", bind_gap_columns)
      .def("have_died_out", bind_have_died_out)
      .def("remove_gaps", bind_remove_gaps);
  module.def("gap_filter", make_gap_filter);
  module.def("trimmed_likelihood", bind_trimmed);
});

}  // namespace
}  // namespace fieldfit::bindings
