// Reads a decimal number, correctly rounded and whatever the locale.
#pragma once

#include <cstdint>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// How a cell is written, as flags. In 1.234 and 1,234 the mark may instead group thousands.
enum class CellKind : std::uint8_t {
  empty = 0,
  whole = 1,
  point = 2,
  comma = 4,
  maybe_point = 8,
  maybe_comma = 16,
  text = 32
};

struct Decimal {
  const char* end;  // of the longest start of the text that is written as a number
  CellKind kind;    // text if that has no digits or is out of range
  double value;
};

namespace detail {

constexpr Index exact_digits = 15;  // 10^15 < 2^53
inline constexpr double powers_of_ten[exact_digits + 1] = {
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

// Steps over digits, and appends them to `digits`, which may wrap round.
inline const char* take_digits(const char* at, std::uint64_t& digits) {
  for (unsigned digit = 0; (digit = static_cast<unsigned char>(*at) - unsigned{'0'}) < 10; ++at) {
    digits = 10 * digits + digit;
  }
  return at;
}

// Finishes a number with many digits or an exponent. Its `count` digits, of which `after` follow
// the mark, run from `first` to `at`; the kind is whole unless it is text.
Decimal finish_long(const char* first, const char* at, std::uint64_t digits, Index count,
                    Index after);

}  // namespace detail

// Reads a sign, digits, a mark with more digits, and an exponent. A comma is a mark unless it is
// the delimiter. The text must end in a character that is no part of a number, such as a null.
inline Decimal read_decimal(const char* at, char delimiter) {
  const bool negative = *at == '-';
  const char* first = negative || *at == '+' ? at + 1 : at;
  std::uint64_t digits = 0;
  at = detail::take_digits(first, digits);
  const Index before = at - first;
  Index after = 0;
  CellKind kind = before ? CellKind::whole : CellKind::text;
  if (const char mark = *at; mark != delimiter && (mark == '.' || mark == ',')) {
    at = detail::take_digits(at + 1, digits);
    after = at - first - before - 1;
    const bool may_group = after == 3 && before >= 1 && before <= 3 && *first != '0';
    if (mark == '.') {
      if (before || after) kind = may_group ? CellKind::maybe_point : CellKind::point;
    } else {
      kind = may_group ? CellKind::maybe_comma : CellKind::comma;
      if (!before || !after) kind = CellKind::text;
    }
  }

  double value = static_cast<double>(static_cast<std::int64_t>(digits));
  if (before + after > detail::exact_digits || *at == 'e' || *at == 'E') {
    const Decimal rest = detail::finish_long(first, at, digits, before + after, after);
    if (rest.kind == CellKind::text) kind = CellKind::text;
    // A number with an exponent has no groups.
    if (kind == CellKind::maybe_point) kind = CellKind::point;
    if (kind == CellKind::maybe_comma) kind = CellKind::comma;
    return {rest.end, kind, negative ? -rest.value : rest.value};
  }
  // Both terms are exact, so the quotient is correctly rounded.
  if (after) value /= detail::powers_of_ten[after];
  return {at, kind, negative ? -value : value};
}

}  // namespace fieldfit
