#include "fieldfit/text/delimited.hpp"

#include <limits>

#include "fieldfit/text/decimal.hpp"

namespace fieldfit {
namespace {

constexpr double no_number = std::numeric_limits<double>::quiet_NaN();

bool is_line_end(char c) { return c == '\n' || c == '\r'; }
bool is_blank(char c) { return static_cast<unsigned char>(c) <= ' '; }

// The CR of a CR LF does not end the line.
bool ends_line(const char* at) { return *at == '\n' || (*at == '\r' && at[1] != '\n'); }

// A cell as it lies in the text.
struct Extent {
  const char* first;  // less quotes and padding
  const char* last;
  const char* next;    // the delimiter or line end that follows it
  std::int32_t lines;  // that end within its quotes
};

// Where cells begin and end in a text that stops at `end`.
struct Syntax {
  const char* end;
  char delimiter;

  bool ends_cell(const char* at) const {
    return *at == delimiter || at == end ||
           (is_blank(*at) && (delimiter == ' ' || is_line_end(*at)));
  }

  const char* skip_padding(const char* at) const {
    while (is_blank(*at) && at < end && !is_line_end(*at) && (*at == ' ' || *at != delimiter)) ++at;
    return at;
  }

  // The quote that ends the cell which starts at `open`, or null. Two quotes stand for one.
  const char* closing_quote(const char* open) const {
    for (const char* at = open + 1; at < end; ++at) {
      if (*at != '"') continue;
      if (at[1] != '"') return ends_cell(at + 1) || ends_cell(skip_padding(at + 1)) ? at : nullptr;
      ++at;
    }
    return nullptr;
  }

  Extent cell(const char* at) const {
    Extent cell{skip_padding(at), nullptr, nullptr, 0};
    if (*cell.first == '"') cell.last = closing_quote(cell.first);
    if (cell.last) {
      for (at = ++cell.first; at < cell.last; ++at) cell.lines += ends_line(at);
      cell.next = skip_padding(cell.last + 1);
    } else {
      for (cell.last = cell.first; !ends_cell(cell.last);) ++cell.last;
      cell.next = skip_padding(cell.last);
    }
    while (cell.first < cell.last && is_blank(*cell.first)) ++cell.first;
    while (cell.first < cell.last && is_blank(cell.last[-1])) --cell.last;
    return cell;
  }
};

// The number that fills a cell, if one does. A comma is a mark unless it ends the cell.
Decimal read_cell(const Extent& cell) {
  if (cell.first == cell.last) return {cell.last, CellKind::empty, no_number};
  const Decimal number = read_decimal(cell.first, *cell.last == ',' ? ',' : '\0');
  const bool is_number = number.end == cell.last && number.kind != CellKind::text;
  return is_number ? number : Decimal{cell.last, CellKind::text, no_number};
}

}  // namespace

SheetSize bound_cells(std::string_view text, char delimiter) {
  // Counting a block at a time in bytes lets the compiler vectorise the loop.
  constexpr std::size_t block = 240;
  const unsigned char blanks_below = delimiter == ' ' ? ' ' : 0;
  SheetSize size{1, 1};
  for (std::size_t start = 0; start < text.size(); start += block) {
    std::uint8_t line_ends = 0, separators = 0;
    for (char c : text.substr(start, block)) {
      line_ends += (c == '\n') | (c == '\r');
      separators += (c == delimiter) | (static_cast<unsigned char>(c) < blanks_below);
    }
    size.rows += line_ends;
    size.cells += line_ends + separators;
  }
  return size;
}

SheetSize split_cells(std::string_view text, char delimiter, SheetView sheet) {
  const char* const start = text.data();
  const Syntax syntax{start + text.size(), delimiter};
  std::int32_t cells = 0, rows = 0, line = 1;
  for (const char* at = start; at < syntax.end; ++rows) {
    const std::int32_t first = cells;
    std::int32_t filled = cells;
    sheet.lines[rows] = line;
    while (true) {
      // Most cells are a bare number, which is read as it is passed.
      Decimal number = read_decimal(at, delimiter);
      Extent cell{at, number.end, number.end, 0};
      if (number.kind == CellKind::text || !syntax.ends_cell(number.end)) {
        cell = syntax.cell(at);
        number = read_cell(cell);
        line += cell.lines;
      }
      const Index i = cells++;
      sheet.spans[2 * i] = static_cast<std::uint32_t>(cell.first - start);
      sheet.spans[2 * i + 1] = static_cast<std::uint32_t>(cell.last - start);
      sheet.numbers[i] = number.value;
      sheet.kinds[i] = static_cast<std::uint8_t>(number.kind);
      if (number.kind != CellKind::empty) filled = cells;

      at = delimiter == ' ' ? syntax.skip_padding(cell.next) : cell.next;
      if (at == syntax.end || is_line_end(*at)) break;
      if (delimiter != ' ') ++at;
    }
    sheet.first[rows] = first;
    sheet.count[rows] = cells - first;
    sheet.filled[rows] = filled - first;
    if (at < syntax.end) at += ends_line(at) ? 1 : 2;
    ++line;
  }
  return {cells, rows};
}

}  // namespace fieldfit
