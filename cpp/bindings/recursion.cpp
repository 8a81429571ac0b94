// The block recursion on a complete lattice.
#include "fieldfit/solvers/recursion.hpp"

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

void require_rows(const Tensor<double>& fields) {
  require(fields.ndim() >= 2 && fields.ndim() <= 5 && fields.size() > 0,
          "give some fields on a lattice of 1 to 4 dimensions");
  const Index longest = *std::max_element(fields.shape().begin() + 1, fields.shape().end());
  require(fields.slice_size() / longest <= 1 << 17, "the rows are too wide");
}

std::shared_ptr<Solver> bind_recursion_solver(const Tensor<double>& data) {
  require_rows(data);
  return without_gil([&] { return recursion_solver(data); });
}

Tensor<double> bind_recursion_solve(const Tensor<double>& table, const Tensor<double>& fields) {
  require_rows(fields);
  require(table.ndim() + 1 == fields.ndim(), "the table has another dimension");
  for (const Index side : table.shape()) require(side % 2 == 1, "the table is not centred");
  return without_gil([&] { return whiten_lattice(table, fields, {true}).solution; });
}

const Topic topic([](py::module_& module) {
  module.def("recursion_solver", bind_recursion_solver);
  module.def("recursion_solve", bind_recursion_solve);
});

}  // namespace
}  // namespace fieldfit::bindings
