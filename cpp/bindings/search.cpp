// The compiled parts of a search: coordinates, whitening and starting values.
#include "bindings/common.hpp"
#include "fieldfit/search/coordinates.hpp"
#include "fieldfit/search/whitening.hpp"

namespace fieldfit::bindings {
namespace {

using MovingArgument = std::vector<std::tuple<Index, double, double, bool>>;

std::vector<Moving> moving_of(const MovingArgument& argument, std::size_t parameters) {
  std::vector<Moving> moving;
  for (const auto& [place, low, high, closed] : argument) {
    require(place >= 0 && place < Index(parameters), "there is no such parameter");
    moving.push_back({place, low, high, closed});
  }
  return moving;
}

Reals bind_to_coordinates(const MovingArgument& moving, const Reals& parameters) {
  return to_coordinates(moving_of(moving, parameters.size()), parameters);
}

auto bind_from_coordinates(const MovingArgument& moving, const Reals& parameters, const Reals& x) {
  require(x.size() == moving.size(), "each moving parameter needs one coordinate");
  Mapped mapped = from_coordinates(moving_of(moving, parameters.size()), parameters, x);
  return std::make_tuple(std::vector<double>(mapped.parameters.begin(), mapped.parameters.end()),
                         std::move(mapped.slopes), std::move(mapped.bends));
}

// This takes microseconds, which is less than it would cost to give up the GIL and wait for it.
auto bind_whitening(Tensor<double> hessian, double shift) {
  require(hessian.ndim() == 2 && hessian.shape(0) == hessian.shape(1), "the matrix is not square");
  return whitening(std::move(hessian), shift);
}

const Topic topic([](py::module_& module) {
  module.def("to_coordinates", bind_to_coordinates);
  module.def("from_coordinates", bind_from_coordinates);
  module.def("whitening", bind_whitening);
});

}  // namespace
}  // namespace fieldfit::bindings
