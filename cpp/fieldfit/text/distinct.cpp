#include "fieldfit/text/distinct.hpp"

#include <cstring>
#include <unordered_map>

namespace fieldfit {
namespace {

// A key's slot remembers the last entry that fell in it, which answers for most repeats at once.
constexpr int slot_bits = 14;
std::size_t slot_of(std::uint64_t key) { return (key * 0x9E3779B97F4A7C15) >> (64 - slot_bits); }

std::uint64_t bits_of(double value) {
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

// A text of up to 7 bytes as a number of its own, which is never 0; any longer text as 0.
std::uint64_t short_key(std::string_view text) {
  if (text.size() > 7) return 0;
  std::uint64_t key = 1;
  for (unsigned char c : text) key = key << 8 | c;
  return key;
}

}  // namespace

std::vector<Index> code_cells(std::string_view text, const std::uint32_t* spans, Index stride,
                              Index count, std::int32_t* codes) {
  std::unordered_map<std::string_view, std::int32_t> seen;
  std::vector<std::pair<std::uint64_t, std::int32_t>> recent(1 << slot_bits);
  std::vector<Index> firsts;
  for (Index i = 0; i < count; ++i) {
    const std::uint32_t* span = spans + i * stride;
    const std::string_view cell = text.substr(span[0], span[1] - span[0]);  // checks the span
    const std::uint64_t key = short_key(cell);
    auto& [last_key, code] = recent[slot_of(key)];
    if (!key || key != last_key) {
      const auto [entry, is_new] = seen.try_emplace(cell, static_cast<std::int32_t>(firsts.size()));
      if (is_new) firsts.push_back(i);
      last_key = key;
      code = entry->second;
    }
    codes[i] = code;
  }
  return firsts;
}

std::vector<double> drop_repeats(const double* values, Index count) {
  if (count == 0) return {};
  std::vector<std::uint64_t> recent(1 << slot_bits, bits_of(values[0]));
  std::vector<double> kept{values[0]};
  for (Index i = 1; i < count; ++i) {
    const std::uint64_t key = bits_of(values[i]);
    std::uint64_t& last_key = recent[slot_of(key ^ key >> 32)];  // round numbers end in zero bits
    if (key != last_key) kept.push_back(values[i]);
    last_key = key;
  }
  return kept;
}

}  // namespace fieldfit
