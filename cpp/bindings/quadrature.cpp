#include "fieldfit/spectra/quadrature.hpp"

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

using GoalArgument = std::tuple<Index, Index, Index>;  // (span, max_lag, longest)

AxisGoal goal_of(const GoalArgument& argument, Index size) {
  const auto [span, max_lag, longest] = argument;
  require(size > 0 && 0 <= span && span <= size / 8, "the mesh is too small for the model's lags");
  require(max_lag >= 0 && longest > 0, "a limit is out of range");
  return {span, max_lag, longest};
}

py::tuple bind_lines(const Array<double>& values, const GoalArgument& argument, double level,
                     bool relative) {
  require(values.ndim() == 2 && level > 0, "the values must be a matrix, and the level positive");
  const Index count = values.shape(0), size = values.shape(1);
  const AxisGoal goal = goal_of(argument, size);
  const Index kept = std::min(goal.max_lag, (size - 1) / 2) + 1;
  Array<Index> doublings(count);
  const auto coefficients = filled<Complex>({count, kept}, [&](Complex* out) {
    line_coefficients(values.data(), count, size, goal, {level, relative}, kept, out,
                      doublings.mutable_data());
  });
  return py::make_tuple(coefficients, doublings);
}

template <typename T>
Shape bind_sizes(const py::array_t<T, py::array::c_style | kAligned>& table,
                 const std::vector<GoalArgument>& arguments, double level, bool relative) {
  require(table.ndim() == Index(arguments.size()) + 2 && table.size() > 0 && level > 0,
          "each mesh axis needs one goal");
  const Shape shape = shape_of(table);
  std::vector<AxisGoal> goals(arguments.size());
  for (std::size_t i = 0; i < goals.size(); ++i) goals[i] = goal_of(arguments[i], shape[i + 1]);
  return without_gil([&] { return mesh_sizes(table.data(), shape, goals, {level, relative}); });
}

const Topic topic([](py::module_& module) {
  module.def("line_coefficients", bind_lines);
  module.def("mesh_sizes", bind_sizes<double>);
  module.def("mesh_sizes", bind_sizes<Complex>);
});

}  // namespace
}  // namespace fieldfit::bindings
