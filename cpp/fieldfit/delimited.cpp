#include "fieldfit/delimited.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <unordered_map>

namespace fieldfit {
namespace {

constexpr Index longest_number = 64;
constexpr Index exact_digits = 15;  // 10^15 < 2^53
constexpr double powers_of_ten[exact_digits + 1] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_line_end(char c) { return c == '\n' || c == '\r'; }
bool is_blank(char c) { return static_cast<unsigned char>(c) <= ' '; }

// The correctly rounded value of a whole string, whatever the locale.
bool convert(const char* begin, const char* end, double& value) {
#ifdef __cpp_lib_to_chars
  const auto result = std::from_chars(begin, end, value);
  return result.ec == std::errc() && result.ptr == end;
#else
  std::istringstream stream(std::string(begin, end));
  stream.imbue(std::locale::classic());
  return stream >> value && stream.eof();
#endif
}

// The longest start of a text that is a sign, digits, and a mark with more digits.
struct Digits {
  const char* first;  // after the sign
  const char* end;
  bool negative;
  char mark = '\0';
  Index before = 0, after = 0;  // digits on each side of the mark
  std::uint64_t value = 0;      // of all the digits, if there are few enough

  Digits(const char* at, const char* limit, char delimiter) : negative(at < limit && *at == '-') {
    if (negative || (at < limit && *at == '+')) ++at;
    for (first = at; at < limit && is_digit(*at); ++at) value = 10 * value + (*at - '0');
    before = at - first;
    if (at < limit && (*at == '.' || *at == ',') && *at != delimiter) {
      for (mark = *at++; at < limit && is_digit(*at); ++at) value = 10 * value + (*at - '0');
      after = at - first - before - 1;
    }
    end = at;
  }
};

// Classifies the cell that starts with `digits` and ends at `end`, and sets `number` if it is one.
CellKind read_number(const Digits& digits, const char* end, double& number) {
  const Index before = digits.before, after = digits.after;
  if (before + after == 0 || (digits.mark == ',' && (before == 0 || after == 0)) ||
      end - digits.first > longest_number) {
    return CellKind::text;
  }
  double value = 0;
  if (digits.end == end && before + after <= exact_digits) {
    // Both terms are exact, so the quotient is correctly rounded.
    value = static_cast<double>(static_cast<std::int64_t>(digits.value)) / powers_of_ten[after];
  } else if (digits.mark == ',') {
    char copy[longest_number];
    const char* last = std::replace_copy(digits.first, end, copy, ',', '.');
    if (!convert(copy, last, value)) return CellKind::text;
  } else if (!convert(digits.first, end, value)) {
    return CellKind::text;
  }
  number = digits.negative ? -value : value;

  if (!digits.mark) return CellKind::whole;
  if (digits.end == end && after == 3 && before >= 1 && before <= 3 && *digits.first != '0') {
    return digits.mark == '.' ? CellKind::maybe_point : CellKind::maybe_comma;
  }
  return digits.mark == '.' ? CellKind::point : CellKind::comma;
}

struct Cell {
  std::string_view text;  // less quotes and padding
  CellKind kind = CellKind::empty;
  double number = std::numeric_limits<double>::quiet_NaN();
};

class Scanner {
 public:
  Scanner(std::string_view text, char delimiter)
      : at_(text.data()), end_(text.data() + text.size()), delimiter_(delimiter) {}

  bool finished() const { return at_ == end_; }
  std::int32_t line() const { return line_; }

  Cell cell() {
    Cell cell;
    Digits digits(at_, end_, delimiter_);
    if (digits.end > at_ && ends_cell(digits.end)) {  // most cells are bare digits
      cell.text = {at_, static_cast<std::size_t>(digits.end - at_)};
      at_ = skip_padding(digits.end);
    } else {
      cell.text = text();
      if (cell.text.empty()) return cell;
      digits = Digits(cell.text.data(), cell.text.data() + cell.text.size(), '\0');
    }
    cell.kind = read_number(digits, cell.text.data() + cell.text.size(), cell.number);
    return cell;
  }

  // Steps over what follows a cell, and tells whether the row goes on.
  bool advance() {
    if (finished()) return false;
    if (!is_line_end(*at_)) {
      if (delimiter_ != ' ') ++at_;
      return true;
    }
    at_ += ends_line(at_) ? 1 : 2;
    ++line_;
    return false;
  }

 private:
  // The next cell, less quotes and padding.
  std::string_view text() {
    const char* first = skip_padding(at_);
    const char* last = first < end_ && *first == '"' ? closing_quote(first) : nullptr;
    if (last) {
      for (const char* p = ++first; p < last; ++p) line_ += ends_line(p);
      at_ = last + 1;
    } else {
      for (last = first; !ends_cell(last);) ++last;
      at_ = last;
    }
    at_ = skip_padding(at_);
    while (first < last && is_blank(*first)) ++first;
    while (first < last && is_blank(last[-1])) --last;
    return {first, static_cast<std::size_t>(last - first)};
  }

  // The CR of a CR LF does not end the line.
  bool ends_line(const char* p) const {
    return *p == '\n' || (*p == '\r' && (p + 1 == end_ || p[1] != '\n'));
  }

  bool ends_cell(const char* p) const {
    return p == end_ || *p == delimiter_ ||
           (is_blank(*p) && (delimiter_ == ' ' || is_line_end(*p)));
  }

  const char* skip_padding(const char* p) const {
    while (p < end_ && is_blank(*p) && !is_line_end(*p) && (*p == ' ' || *p != delimiter_)) ++p;
    return p;
  }

  // The quote that ends the cell which starts at `open`, or null. Two quotes stand for one.
  const char* closing_quote(const char* open) const {
    for (const char* p = open + 1; p < end_; ++p) {
      if (*p != '"') continue;
      if (p + 1 == end_ || p[1] != '"') {
        return ends_cell(p + 1) || ends_cell(skip_padding(p + 1)) ? p : nullptr;
      }
      ++p;
    }
    return nullptr;
  }

  const char* at_;
  const char* end_;
  char delimiter_;
  std::int32_t line_ = 1;
};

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
  Scanner scanner(text, delimiter);
  SheetSize size{0, 0};
  while (!scanner.finished()) {
    const Index row = size.rows++;
    sheet.first[row] = static_cast<std::int32_t>(size.cells);
    sheet.lines[row] = scanner.line();
    std::int32_t count = 0, filled = 0;
    do {
      const Cell cell = scanner.cell();
      const Index i = size.cells++;
      const auto start = static_cast<std::uint32_t>(cell.text.data() - text.data());
      sheet.spans[2 * i] = start;
      sheet.spans[2 * i + 1] = start + static_cast<std::uint32_t>(cell.text.size());
      sheet.numbers[i] = cell.number;
      sheet.kinds[i] = static_cast<std::uint8_t>(cell.kind);
      ++count;
      if (cell.kind != CellKind::empty) filled = count;
    } while (scanner.advance());
    sheet.count[row] = count;
    sheet.filled[row] = filled;
  }
  return size;
}

std::vector<Index> code_cells(std::string_view text, const std::uint32_t* spans, Index count,
                              Index* codes) {
  std::unordered_map<std::string_view, Index> seen;
  std::vector<Index> firsts;
  for (Index i = 0; i < count; ++i) {
    // substr checks the span against the text.
    const std::string_view cell = text.substr(spans[2 * i], spans[2 * i + 1] - spans[2 * i]);
    const auto [entry, is_new] = seen.try_emplace(cell, static_cast<Index>(firsts.size()));
    if (is_new) firsts.push_back(i);
    codes[i] = entry->second;
  }
  return firsts;
}

}  // namespace fieldfit
