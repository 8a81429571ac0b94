#include <cstdint>
#include <limits>
#include <string_view>

#include "bindings/common.hpp"
#include "fieldfit/text/decimal.hpp"
#include "fieldfit/text/delimited.hpp"
#include "fieldfit/text/distinct.hpp"

namespace fieldfit::bindings {
namespace {

SheetSize checked_bound(std::string_view text, char delimiter) {
  require(text.size() < std::numeric_limits<std::uint32_t>::max() / 2, "the text is too long");
  require(std::string_view(",;|\t ").find(delimiter) != std::string_view::npos,
          "unknown delimiter");
  return without_gil([&] { return bound_cells(text, delimiter); });
}

py::tuple bound(const py::bytes& text, char delimiter) {
  const SheetSize size = checked_bound(text, delimiter);
  return py::make_tuple(size.cells, size.rows);
}

py::tuple split(const py::bytes& bytes, char delimiter) {
  const std::string_view text = bytes;
  SheetSize size = checked_bound(text, delimiter);
  Array<std::uint32_t> spans(Shape{size.cells + 1, 2});
  Array<std::int32_t> rows(Shape{4, size.rows});
  Array<double> numbers(size.cells + 1);
  Array<std::uint8_t> kinds(size.cells + 1);
  const SheetView sheet{spans.mutable_data(), numbers.mutable_data(), kinds.mutable_data(),
                        rows.mutable_data(0), rows.mutable_data(1),   rows.mutable_data(2),
                        rows.mutable_data(3)};
  size = without_gil([&] { return split_cells(text, delimiter, sheet); });
  // One more cell, an empty one, lets the index -1 stand for a cell that is absent.
  sheet.spans[2 * size.cells] = sheet.spans[2 * size.cells + 1] = 0;
  sheet.numbers[size.cells] = std::numeric_limits<double>::quiet_NaN();
  sheet.kinds[size.cells] = static_cast<std::uint8_t>(CellKind::empty);
  const py::slice cells(0, size.cells + 1, 1);
  return py::make_tuple(spans[cells], numbers[cells], kinds[cells],
                        rows[py::make_tuple(py::ellipsis(), py::slice(0, size.rows, 1))]);
}

// Only every step-th span counts, so that a column of a table needs no copy.
py::tuple code(const py::bytes& bytes, const Array<std::uint32_t>& spans, Index step) {
  require(spans.ndim() == 2 && spans.shape(1) == 2, "spans must have shape (cells, 2)");
  constexpr Index most = std::numeric_limits<std::int32_t>::max();
  require(spans.shape(0) <= most && step >= 1 && step <= most, "the cells are out of range");
  const std::string_view text = bytes;
  const Index count = (spans.shape(0) + step - 1) / step;
  std::vector<Index> firsts;
  const auto codes = filled<std::int32_t>({count}, [&](std::int32_t* out) {
    firsts = code_cells(text, spans.data(), 2 * step, count, out);
  });
  return py::make_tuple(codes, copied({Index(firsts.size())}, firsts.data()));
}

Array<double> thin(const Array<double>& values) {
  const auto kept = without_gil([&] { return drop_repeats(values.data(), values.size()); });
  return copied({Index(kept.size())}, kept.data());
}

const Topic topic([](py::module_& module) {
  module.def("bound_cells", &bound);
  module.def("split_cells", &split);
  module.def("code_cells", &code);
  module.def("drop_repeats", &thin);
});

}  // namespace
}  // namespace fieldfit::bindings
