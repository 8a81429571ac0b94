// The solvers for a complete lattice.
#include <cmath>

#include "bindings/classes.hpp"
#include "fieldfit/solvers/expansion.hpp"
#include "fieldfit/solvers/markov.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"

namespace fieldfit::bindings {
namespace {

constexpr Index kMostLags = Index{1} << 40;  // Of a side or a table, so that no product overflows.
constexpr Index kWidestRow = 1 << 17;

void require_box(const Shape& sides, Index ndim, Index least) {
  require(ndim >= 1 && ndim <= 4 && Index(sides.size()) == ndim, "a shape has another dimension");
  double cells = 1;
  for (const Index side : sides) {
    require(side >= least, "a side is too short");
    cells *= double(std::max<Index>(side, 1));
  }
  require(cells <= double(kMostLags), "a shape is too large");
}

// The lattice of an array (count, lattice...).
Shape checked_lattice(const Tensor<double>& fields) {
  Shape lattice = lattice_of(fields);
  require_box(lattice, fields.ndim() - 1, 1);
  return lattice;
}

void require_narrow(const Shape& sides) {
  const Index longest = *std::max_element(sides.begin(), sides.end());
  require(product(sides) / longest <= kWidestRow, "the rows are too wide");
}

std::shared_ptr<Solver> bind_recursion_solver(const Tensor<double>& data, Index axis) {
  const Shape lattice = checked_lattice(data);
  require(axis >= 0 && axis < Index(lattice.size()), "the axis is out of range");
  require(product(lattice) / lattice[axis] <= kWidestRow, "the rows are too wide");
  require(data.size() > 0, "there are no data");
  return without_gil([&] { return recursion_solver(data, axis); });
}

Tensor<double> bind_recursion_solve(const Spectrum& spectrum, const Tensor<double>& fields) {
  const Shape lattice = checked_lattice(fields);
  require_narrow(lattice);
  require(spectrum.ndim() == Index(lattice.size()), "the spectrum does not suit the data");
  return without_gil([&] {
    const Request request{Kind::covariance, longest_lags(lattice)};
    return whiten_lattice(spectrum.coefficients(request).values, fields, {true}).solution;
  });
}

void require_frame(const Shape& lattice, const Shape& reach) {
  require_box(reach, Index(lattice.size()), 0);
  require(reach != Shape(reach.size(), 0), "the lattice has no frame");
  for (std::size_t axis = 0; axis < reach.size(); ++axis) {
    require(2 * reach[axis] < lattice[axis], "the lattice has no interior");
  }
}

std::shared_ptr<Solver> bind_markov_solver(const Tensor<double>& data, const Shape& reach) {
  require_frame(checked_lattice(data), reach);
  require(data.size() > 0, "there are no data");
  return without_gil([&] { return markov_solver(data, reach); });
}

using FoldsArgument = std::vector<FoldedData::mapped_type>;

// `products` is the shape of the lag products, or empty if no correction may need data.
FoldedData checked_folds(const Boundary& boundary, const std::vector<Correction>& corrections,
                         FoldsArgument argument, const Shape& products) {
  FoldedData folds;
  for (auto& fold : argument) {
    const Shape sides = lattice_of(fold.first);
    folds[sides] = std::move(fold);
  }
  for (const Correction& correction : corrections) {
    require_box(correction.sides, boundary.ndim(), 1);
    for (const CorrectionTerm& term : correction.terms) {
      require(term.work < INFINITY, "a correction is too large");
      if (term.algorithm == Algorithm::markov) {
        require_frame(correction.sides, boundary.markov_reach());
      }
    }
    if (correction.columns == 0) continue;
    const auto found = folds.find(correction.sides);
    require(found != folds.end(), "a correction lacks its data");
    const auto& [data, own_products] = found->second;
    require(own_products.shape() == products && data.shape(0) == products[0] &&
                correction.columns == products[0],
            "a correction's data have another shape");
  }
  return folds;
}

std::shared_ptr<Solver> bind_fold_solver(const Boundary& boundary,
                                         const std::vector<Correction>& corrections,
                                         FoldsArgument argument, Tensor<double> data, bool is_whole,
                                         double slack) {
  const Shape& lattice = boundary.decay()->lattice();
  require_box(lattice, boundary.ndim(), 1);
  require(data.size() > 0 && data.shape(0) <= 1 << 16 && slack >= 0 && slack <= 1,
          "a number is out of range");
  if (is_whole) {
    require(lattice_of(data) == lattice, "the data are on another lattice");
  } else {
    require(data.ndim() == boundary.ndim() + 2 && data.shape(0) == data.shape(1),
            "the products need a table for each pair of columns");
    for (Index axis = 2; axis < data.ndim(); ++axis) {
      require(data.shape(axis) % 2 == 1, "the products are not centred");
    }
  }
  const FoldedData folds =
      checked_folds(boundary, corrections, std::move(argument), is_whole ? Shape() : data.shape());
  return without_gil([&] {
    return std::make_shared<Expansion>(boundary, corrections, folds, std::move(data), is_whole,
                                       slack);
  });
}

CorrectionValues bind_correction_values(const std::shared_ptr<Solver>& solver,
                                        const std::shared_ptr<Spectrum>& spectrum) {
  const auto expansion = std::dynamic_pointer_cast<const Expansion>(solver);
  require(expansion && spectrum && spectrum->ndim() == solver->ndim(),
          "give a fold and its spectrum");
  return without_gil([&] { return CorrectionValues(expansion, spectrum); });
}

CorrectionValues bind_extended(const CorrectionValues& values,
                               const std::vector<Correction>& corrections, FoldsArgument argument) {
  const Expansion& expansion = values.expansion();
  const FoldedData folds = checked_folds(expansion.boundary(), corrections, std::move(argument),
                                         expansion.products_shape());
  return without_gil([&] { return values.extended(corrections, folds); });
}

double bind_change(const CorrectionValues& values, const Correction& first,
                   const Correction& second, const Tensor<double>& rows) {
  require(values.knows(first) && values.knows(second) && first.columns == second.columns,
          "the corrections are unknown, or of two kinds");
  require(rows.ndim() == 2 && rows.size() > 0 && rows.shape(1) == values.expansion().columns(),
          "a row has another length");
  return without_gil([&] { return values.change(first, second, rows); });
}

const Topic topic([](py::module_& module) {
  module.def("recursion_solver", bind_recursion_solver);
  module.def("recursion_solve", bind_recursion_solve);
  module.def("markov_solver", bind_markov_solver);
  module.def("fold_solver", bind_fold_solver);
  py::class_<CorrectionValues>(module, "CorrectionValues", py::module_local(), made_by_functions())
      .def_property_readonly("slack", [](const CorrectionValues& self) { return self.slack(); })
      .def_property_readonly("mean_precision",
                             [](const CorrectionValues& self) { return self.mean_precision(); })
      .def("knows",
           [](const CorrectionValues& self, const Correction& each) { return self.knows(each); })
      .def("extended", bind_extended)
      .def("change", bind_change);
  module.def("correction_values", bind_correction_values);
});

}  // namespace
}  // namespace fieldfit::bindings
