#include "fieldfit/banded.hpp"

#include <algorithm>

#include "bindings/common.hpp"

namespace fieldfit::bindings {
namespace {

// log|A|, L^-1 x for each row of x and, if asked for, A^-1 x and the band of A^-1.
py::tuple bind_band(const Array<double>& band, const Array<double>& x, bool with_inverse) {
  require(band.ndim() == 2 && band.size() > 0, "the band must be a matrix");
  const Index n = band.shape(0);
  require(x.ndim() == 2 && x.shape(1) == n, "the fields and the band differ in length");
  const Index columns = x.shape(0), width = band.shape(1) - 1;
  Array<double> inverse(shape_of(band), band.data()), white(shape_of(x), x.data());
  Array<double> solution(Shape{with_inverse ? columns : 0, n});
  double *whitened = white.mutable_data(), *solved = solution.mutable_data();
  BandMatrix matrix(inverse.mutable_data(), n, width);
  const double log_det = without_gil([&] {
    const double value = matrix.factor();
    for (Index a = 0; a < columns; ++a) matrix.forward(whitened + a * n);
    if (with_inverse) {
      std::copy_n(whitened, columns * n, solved);
      for (Index a = 0; a < columns; ++a) matrix.backward(solved + a * n);
      matrix.invert();
    }
    return value;
  });
  return py::make_tuple(log_det, white, solution, inverse);
}

const Topic topic([](py::module_& module) { module.def("whiten_band", bind_band); });

}  // namespace
}  // namespace fieldfit::bindings
