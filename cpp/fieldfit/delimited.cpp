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

// Classifies a cell, and sets `number` if it is one.
CellKind read_number(const char* begin, const char* end, double& number) {
  if (begin == end) return CellKind::empty;
  if (end - begin > longest_number) return CellKind::text;
  const bool negative = *begin == '-';
  if (negative || *begin == '+') ++begin;

  std::uint64_t digits = 0;
  const char* at = begin;
  for (; at < end && is_digit(*at); ++at) digits = 10 * digits + (*at - '0');
  const Index before = at - begin;
  const char mark = at < end && (*at == '.' || *at == ',') ? *at++ : '\0';
  std::uint64_t divisor = 1;
  for (; at < end && is_digit(*at); ++at, divisor *= 10) digits = 10 * digits + (*at - '0');
  const Index after = mark ? at - begin - before - 1 : 0;
  if (before + after == 0 || (mark == ',' && (before == 0 || after == 0))) return CellKind::text;

  double value = 0;
  if (at == end && before + after <= exact_digits) {
    // Both terms are exact, so the quotient is correctly rounded.
    value = static_cast<double>(digits) / static_cast<double>(divisor);
  } else {
    char copy[longest_number];
    if (!convert(copy, std::replace_copy(begin, end, copy, ',', '.'), value)) return CellKind::text;
  }
  number = negative ? -value : value;

  if (!mark) return CellKind::whole;
  if (at == end && after == 3 && before >= 1 && before <= 3 && *begin != '0') {
    return mark == '.' ? CellKind::maybe_point : CellKind::maybe_comma;
  }
  return mark == '.' ? CellKind::point : CellKind::comma;
}

class Scanner {
 public:
  Scanner(std::string_view text, char delimiter)
      : at_(text.data()), end_(text.data() + text.size()), delimiter_(delimiter) {}

  bool finished() const { return at_ == end_; }
  std::uint32_t line() const { return line_; }

  // The next cell, less quotes and padding.
  std::string_view cell() {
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
  std::uint32_t line_ = 1;
};

}  // namespace

SheetSize bound_cells(std::string_view text, char delimiter) {
  std::uint32_t rows = 1, separators = 0;
  for (char c : text) {
    rows += is_line_end(c);
    // A quoted cell can be followed by another only after a blank, so blanks bound them too.
    separators += delimiter == ' ' ? is_blank(c) : c == delimiter;
  }
  return {Index{rows} + separators, rows};
}

SheetSize split_cells(std::string_view text, char delimiter, const SheetView& sheet) {
  Scanner scanner(text, delimiter);
  SheetSize size{0, 0};
  while (!scanner.finished()) {
    const Index first = size.cells;
    std::uint32_t* row = sheet.rows + 4 * size.rows++;
    row[0] = static_cast<std::uint32_t>(first);
    row[2] = 0;
    row[3] = scanner.line();
    do {
      const std::string_view cell = scanner.cell();
      const Index i = size.cells++;
      sheet.spans[2 * i] = static_cast<std::uint32_t>(cell.data() - text.data());
      sheet.spans[2 * i + 1] = sheet.spans[2 * i] + static_cast<std::uint32_t>(cell.size());
      sheet.numbers[i] = std::numeric_limits<double>::quiet_NaN();
      const CellKind kind = read_number(cell.data(), cell.data() + cell.size(), sheet.numbers[i]);
      sheet.kinds[i] = static_cast<std::uint8_t>(kind);
      row[1] = static_cast<std::uint32_t>(size.cells - first);
      if (kind != CellKind::empty) row[2] = row[1];
    } while (scanner.advance());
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
