#include "fieldfit/solvers/innovations.hpp"

#include "bindings/common.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit::bindings {
namespace {

constexpr double kWorkPerTask = 1 << 18;
constexpr Index kWidestRecursion = 1 << 14;  // Each of its matrices then takes 2 GiB.

BlockToeplitz layout_of(const Shape& lattice, const Shape& table) {
  require(!lattice.empty() && lattice.size() == table.size(), "the table has another dimension");
  double sites = 1;
  for (std::size_t i = 0; i < lattice.size(); ++i) {
    require(lattice[i] > 0 && table[i] > 0, "an axis is empty");
    require(i == 0 || table[i] % 2 == 1, "the table is not centred");
    sites *= double(lattice[i]);
  }
  require(sites <= 0x1p40 && sites / double(lattice[0]) <= 0x1p17, "the lattice is too large");
  return {lattice, table};
}

template <typename T>
Array<T> zeros(const Shape& shape) {
  return filled<T>(shape, [&](T* out) { std::fill_n(out, product(shape), T{}); });
}

// tables: (batch, lags...), x: (columns, batch, sites...). Each member of the batch is one lattice.
template <typename T>
py::tuple whiten(const Array<T>& tables, const Array<T>& x, double negligible, Index max_order,
                 bool with_variances, bool with_solution, bool with_inverse) {
  const Shape table_shape = shape_of(tables), shape = shape_of(x);
  require(tables.ndim() >= 2 && x.ndim() >= 3 && shape[1] == table_shape[0] && shape[1] > 0,
          "each table needs its fields");
  require(max_order >= 0 && negligible >= 0, "a limit is out of range");
  const BlockToeplitz layout =
      layout_of({shape.begin() + 2, shape.end()}, {table_shape.begin() + 1, table_shape.end()});
  require(layout.width() <= kWidestRecursion, "the rows are too wide");
  const Index columns = shape[0], batch = shape[1], sites = layout.rows() * layout.width();

  const Shape none{0};
  auto log_dets = allocated<double>({batch});
  auto variances = allocated<double>(with_variances ? Shape(shape.begin() + 1, shape.end()) : none);
  auto white = allocated<T>(shape);
  auto solution = zeros<T>(with_solution ? shape : none);
  auto inverse_sums = zeros<T>(with_inverse ? table_shape : none);

  const auto whiten_one = [&](Index b) {
    const Index field = columns > 0 ? b * sites : 0, table = b * layout.table_size();
    const Whitening<T> job{tables.data() + table,
                           x.data() + field,
                           columns,
                           batch * sites,
                           negligible,
                           max_order,
                           white.mutable_data() + field,
                           with_variances ? variances.mutable_data() + b * sites : nullptr,
                           with_solution ? solution.mutable_data() + field : nullptr,
                           with_inverse ? inverse_sums.mutable_data() + table : nullptr};
    log_dets.mutable_data()[b] =
        layout.width() == 1 ? levinson(layout, job) : block_recursion(layout, job);
  };
  const double work = 8.0 * sites * sites * double(layout.width() + columns) + 500;
  without_gil([&] {
    parallel_ranges(batch, Index(kWorkPerTask / work), batch * work, [&](Index begin, Index end) {
      for (Index b = begin; b < end; ++b) whiten_one(b);
    });
  });
  return py::make_tuple(log_dets, white, variances, solution, inverse_sums);
}

Array<double> bind_matrix(const Array<double>& table, const Shape& lattice) {
  const BlockToeplitz layout = layout_of(lattice, shape_of(table));
  const Index sites = product(lattice);
  return filled<double>({sites, sites},
                        [&](double* out) { covariance_matrix(layout, table.data(), out); });
}

const Topic topic([](py::module_& module) {
  py::register_local_exception<NotPositiveDefinite>(module, "NotPositiveDefinite");
  py::register_local_exception<OrderExceeded>(module, "OrderExceeded");
  module.def("whiten_real", whiten<double>);
  module.def("whiten_complex", whiten<Complex>);
  module.def("covariance_matrix", bind_matrix);
});

}  // namespace
}  // namespace fieldfit::bindings
