// Splits delimited text into cells and reads the numbers among them, in one pass.
#pragma once

#include <cstdint>
#include <string_view>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

struct SheetSize {
  Index cells;
  Index rows;
};

// Where split_cells writes. Offsets have 32 bits, so the text is shorter than 2 GiB.
struct SheetView {
  std::uint32_t* spans;  // (cells, 2): first byte and one past the last, less quotes and padding
  double* numbers;       // (cells): NaN unless a number; either mark is read as a decimal mark
  std::uint8_t* kinds;   // (cells): a CellKind
  std::int32_t* first;   // (rows): the row's first cell
  std::int32_t* count;   // (rows): its cells
  std::int32_t* filled;  // (rows): its cells up to the last that is not empty
  std::int32_t* lines;   // (rows): the line on which it starts, counted from 1
};

// Upper bounds on what split_cells writes.
SheetSize bound_cells(std::string_view text, char delimiter);

// A space as the delimiter stands for any run of blanks. Lines end in LF, CR or CR LF. A cell in
// double quotes may hold delimiters and line ends; a quote that encloses no whole cell is text.
// The text must be followed by a null, as a std::string and Python's bytes are.
SheetSize split_cells(std::string_view text, char delimiter, SheetView sheet);

}  // namespace fieldfit
