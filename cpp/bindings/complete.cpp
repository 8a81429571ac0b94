// The solvers for a complete lattice.
#include "bindings/common.hpp"
#include "fieldfit/solvers/fold.hpp"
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

using TermArgument = std::tuple<double, Tensor<double>, Shape, std::string>;

TermPlan term_plan(TermArgument argument, const FoldPlan& fold) {
  auto& [sign, data, torus, name] = argument;
  const Shape sides = checked_lattice(data);
  require(sides.size() == fold.lattice.size(), "a term has another dimension");
  require_box(torus, Index(sides.size()), 0);
  const bool has_data = data.shape(0) > 0;
  require(!has_data || data.shape(0) == fold.columns, "a term has other columns");
  Shape exact;
  for (std::size_t axis = 0; axis < sides.size(); ++axis) {
    if (torus[axis] == 0) exact.push_back(sides[axis]);
    require(torus[axis] == 0 || !has_data || torus[axis] >= sides[axis], "a torus is too small");
  }
  require(!exact.empty(), "a term needs an exact axis");
  Algorithm algorithm = Algorithm::recursion;
  if (name == "markov" && exact == sides) {
    algorithm = Algorithm::markov;
    require_frame(sides, fold.reach);
  } else if (name == "conjugate gradients" && exact == sides && has_data) {
    algorithm = Algorithm::conjugate_gradients;
  } else {
    require(name == "recursion", "the algorithm does not suit the term");
    require_narrow(exact);
  }
  return {sign, std::move(data), std::move(torus), algorithm};
}

std::shared_ptr<Solver> bind_fold_solver(const Shape& lattice, Index columns, double sites,
                                         Tensor<double> products, const Shape& reach,
                                         const Shape& memory, double slack,
                                         std::vector<TermArgument> arguments) {
  const auto ndim = Index(lattice.size());
  require_box(lattice, ndim, 1);
  require_box(memory, ndim, 0);
  require(columns > 0 && columns <= 1 << 16 && slack >= 0 && slack <= 1,
          "a number is out of range");
  if (products.size() > 0) {
    require(
        products.ndim() == ndim + 2 && products.shape(0) == columns && products.shape(1) == columns,
        "the products need a table for each pair of columns");
    for (Index axis = 2; axis < products.ndim(); ++axis) {
      require(products.shape(axis) % 2 == 1, "the products are not centred");
    }
  }
  FoldPlan plan{lattice, columns, sites, std::move(products), reach, memory, slack};
  std::vector<TermPlan> terms;
  terms.reserve(arguments.size());
  for (TermArgument& argument : arguments) terms.push_back(term_plan(std::move(argument), plan));
  return without_gil([&] { return std::make_shared<Fold>(std::move(plan), terms); });
}

const Fold& as_fold(const Solver& solver, const Spectrum& spectrum) {
  const auto* fold = dynamic_cast<const Fold*>(&solver);
  require(fold != nullptr && spectrum.ndim() == solver.ndim(), "give a fold and its spectrum");
  return *fold;
}

auto bind_fold_whittle(const Solver& solver, const Spectrum& spectrum) {
  const Fold& fold = as_fold(solver, spectrum);
  return without_gil([&] { return fold.whittle_coefficients(spectrum); });
}

Tensor<double> bind_whittle_forms(const Tensor<double>& products, const Tensor<double>& precision) {
  Shape shape = precision.shape();
  shape.insert(shape.begin(), 2, products.shape(0));
  require(products.size() > 0 && products.shape() == shape,
          "the products need a table for each pair of columns");
  return without_gil([&] { return whittle_forms(products, precision); });
}

Tensor<double> bind_fold_terms(const Solver& solver, const Spectrum& spectrum, Index count) {
  require(count >= 0, "the count is negative");
  const Fold& fold = as_fold(solver, spectrum);
  return without_gil([&] { return fold.term_values(spectrum, count); });
}

const Topic topic([](py::module_& module) {
  module.def("recursion_solver", bind_recursion_solver);
  module.def("recursion_solve", bind_recursion_solve);
  module.def("markov_solver", bind_markov_solver);
  module.def("fold_solver", bind_fold_solver);
  module.def("fold_whittle", bind_fold_whittle);
  module.def("whittle_forms", bind_whittle_forms);
  module.def("fold_terms", bind_fold_terms);
});

}  // namespace
}  // namespace fieldfit::bindings
