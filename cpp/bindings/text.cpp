#include <cstdint>
#include <limits>
#include <string_view>

#include "bindings/common.hpp"
#include "fieldfit/delimited.hpp"

namespace fieldfit::bindings {
namespace {

SheetSize checked_bound(std::string_view text, char delimiter) {
  require(text.size() < std::numeric_limits<std::uint32_t>::max() / 2, "the text is too long");
  require(std::string_view(",;|\t ").find(delimiter) != std::string_view::npos,
          "unknown delimiter");
  py::gil_scoped_release release;
  return bound_cells(text, delimiter);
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
  {
    py::gil_scoped_release release;
    size = split_cells(text, delimiter, sheet);
  }
  // One more cell, an empty one, lets the index -1 stand for a cell that is absent.
  sheet.spans[2 * size.cells] = sheet.spans[2 * size.cells + 1] = 0;
  sheet.numbers[size.cells] = std::numeric_limits<double>::quiet_NaN();
  sheet.kinds[size.cells] = static_cast<std::uint8_t>(CellKind::empty);
  const py::slice cells(0, size.cells + 1, 1);
  return py::make_tuple(spans[cells], numbers[cells], kinds[cells],
                        rows[py::make_tuple(py::ellipsis(), py::slice(0, size.rows, 1))]);
}

py::tuple code(const py::bytes& bytes, const Array<std::uint32_t>& spans) {
  require(spans.ndim() == 2 && spans.shape(1) == 2, "spans must have shape (cells, 2)");
  const std::string_view text = bytes;
  Array<Index> codes(spans.shape(0));
  Index* out = codes.mutable_data();
  std::vector<Index> firsts;
  {
    py::gil_scoped_release release;
    firsts = code_cells(text, spans.data(), spans.shape(0), out);
  }
  return py::make_tuple(codes, Array<Index>(static_cast<Index>(firsts.size()), firsts.data()));
}

const Topic topic([](py::module_& module) {
  module.def("bound_cells", &bound);
  module.def("split_cells", &split);
  module.def("code_cells", &code);
});

}  // namespace
}  // namespace fieldfit::bindings
