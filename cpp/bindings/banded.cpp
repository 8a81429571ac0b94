#include "fieldfit/solvers/banded.hpp"

#include <algorithm>
#include <tuple>

#include "bindings/common.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit::bindings {
namespace {

using BandArgument = std::tuple<Array<Index>, Index, int>;  // places, width, parity

// The band of the sites that are the columns of x. The last of `cells` is the mirror of place 0.
Band band_of(const BandArgument& band, Index cells, const Array<double>& x) {
  const auto& [places, width, parity] = band;
  require(places.ndim() == 1 && places.size() > 0, "the places must be a list");
  const Index* first = places.data();
  const Index sites = places.size();
  require(x.ndim() == 2 && x.shape(1) == sites, "the fields and the band differ in length");
  require(0 <= width && width < sites, "the width must be less than the number of sites");
  require(std::is_sorted(first, first + sites) && first[0] >= 0 && first[sites - 1] < cells,
          "the places must rise within the table");
  require(parity == 0 || first[sites - 1] <= (cells - 1) / 2, "the sites must be a first half");
  return {first, sites, width, cells - 1, parity};
}

// log|A| and L^-1 x for each row of x; if asked for, also A^-1 x and d log|A| / d table.
py::tuple bind_whiten(const Array<double>& table, const BandArgument& sites, const Array<double>& x,
                      bool with_gradient) {
  const Index cells = table.size();
  const Band band = band_of(sites, cells, x);
  const Index columns = x.shape(0), n = band.sites;
  auto white = copied(shape_of(x), x.data());
  auto solution = allocated<double>({with_gradient ? columns : 0, n});
  auto gradient = allocated<double>({with_gradient ? cells : 0});
  double *whitened = white.mutable_data(), *solved = solution.mutable_data();
  double* slopes = gradient.mutable_data();
  const double log_det = without_gil([&] {
    BandMatrix matrix(band, table.data());
    const double value = matrix.factor();
    for (Index a = 0; a < columns; ++a) {
      matrix.forward(whitened + a * n);
      poll_interrupt();
    }
    if (with_gradient) {
      std::copy_n(whitened, columns * n, solved);
      for (Index a = 0; a < columns; ++a) {
        matrix.backward(solved + a * n);
        poll_interrupt();
      }
      std::fill_n(slopes, cells, 0.0);
      matrix.add_log_det_gradient(slopes);
    }
    return value;
  });
  return py::make_tuple(log_det, white, solution, gradient);
}

// The derivative of the sum of x'Ax over the rows of x, by a table of `cells`.
Array<double> bind_band_products(Index cells, const BandArgument& sites, const Array<double>& x) {
  const Band band = band_of(sites, cells, x);
  const Index rows = x.shape(0);
  return filled<double>({cells}, [&](double* table) {
    std::fill_n(table, cells, 0.0);
    for (Index a = 0; a < rows; ++a) {
      add_band_products(band, x.data() + a * band.sites, table);
      poll_interrupt();
    }
  });
}

const Topic topic([](py::module_& module) {
  module.def("whiten_band", bind_whiten);
  module.def("band_products", bind_band_products);
});

}  // namespace
}  // namespace fieldfit::bindings
