#include "fieldfit/text/decimal.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <limits>
#include <locale>
#include <sstream>
#include <string>

namespace fieldfit::detail {
namespace {

constexpr Index longest_number = 64;
constexpr Index wide_digits = 19;  // 10^19 < 2^64
constexpr Index wide_power = 27;   // 5^27 < 2^64

// digits·10^power in x86's extended precision, where both factors are exact. Rounding that to a
// double is correct unless it fell exactly halfway between two.
bool scale(std::uint64_t digits, Index power, double& value) {
  const Index size = std::abs(power);
  if (std::numeric_limits<long double>::digits != 64 || size > wide_power) return false;
  const long double factor =
      static_cast<long double>(powers_of_ten[size / 2]) * powers_of_ten[size - size / 2];
  const long double wide = power < 0 ? digits / factor : digits * factor;
  value = static_cast<double>(wide);
  const long double mirrored = wide + (wide - value);
  return wide == value || mirrored != static_cast<double>(mirrored);
}

// The standard library's conversion, which fails on a number that is out of range.
bool convert(const char* begin, const char* end, double& value) {
  if (end - begin > longest_number) return false;
  char copy[longest_number];
  const char* last = std::replace_copy(begin, end, copy, ',', '.');
#ifdef __cpp_lib_to_chars
  return std::from_chars(copy, last, value).ec == std::errc();
#else
  std::istringstream stream(std::string(copy, last - copy));
  stream.imbue(std::locale::classic());
  return static_cast<bool>(stream >> value);
#endif
}

}  // namespace

Decimal finish_long(const char* first, const char* at, std::uint64_t digits, Index count,
                    Index after) {
  Index power = -after;
  bool is_short = count <= wide_digits;
  if (*at == 'e' || *at == 'E') {
    const char* start = at[1] == '-' || at[1] == '+' ? at + 2 : at + 1;
    std::uint64_t exponent = 0;
    if (const char* end = take_digits(start, exponent); end > start) {
      is_short = is_short && end - start <= 3;
      if (is_short) power += (at[1] == '-' ? -1 : 1) * static_cast<Index>(exponent);
      at = end;
    }
  }
  double value = 0;
  const bool is_read = (is_short && scale(digits, power, value)) || convert(first, at, value);
  return {at, is_read ? CellKind::whole : CellKind::text, value};
}

}  // namespace fieldfit::detail
