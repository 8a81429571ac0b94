// Finds the distinct entries of a long column that has few of them.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "fieldfit/support/types.hpp"

namespace fieldfit {

// Numbers the distinct texts of some cells in order of appearance, into `codes`, and returns the
// position at which each first appears. Cell i spans the bytes from spans[i * stride] up to
// spans[i * stride + 1].
std::vector<Index> code_cells(std::string_view text, const std::uint32_t* spans, Index stride,
                              Index count, std::int32_t* codes);

// The values with most repeats left out, so that little remains to sort. Each is kept at least
// once.
std::vector<double> drop_repeats(const double* values, Index count);

}  // namespace fieldfit
