// The only translation unit that includes pocketfft.
#include "fieldfit/support/fft.hpp"

// pocketfft's own cache of plans stays off: its lock could be held by another thread at a fork.
#define POCKETFFT_NO_MULTITHREADING
#include <array>
#include <pocketfft.hpp>

#include "fieldfit/support/lane_fft.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// A short transform costs less than its plan, so each thread keeps its latest short plans.
template <typename Plan>
std::shared_ptr<Plan> recent_plan(std::size_t length) {
  constexpr std::size_t kLongest = 1 << 13, kPlaces = 31;
  if (length > kLongest) return std::make_shared<Plan>(length);
  thread_local std::array<std::shared_ptr<Plan>, kPlaces> plans;
  std::shared_ptr<Plan>& plan = plans[length % kPlaces];
  if (!plan || plan->length() != length) plan = std::make_shared<Plan>(length);
  return plan;
}

}  // namespace
}  // namespace fieldfit

namespace pocketfft::detail {

template <>
std::shared_ptr<pocketfft_r<double>> get_plan(size_t length) {
  return fieldfit::recent_plan<pocketfft_r<double>>(length);
}

template <>
std::shared_ptr<pocketfft_c<double>> get_plan(size_t length) {
  return fieldfit::recent_plan<pocketfft_c<double>>(length);
}

}  // namespace pocketfft::detail

namespace fieldfit {
namespace {

constexpr Index kCellsPerTask = 1 << 17;
constexpr Index kLinesPerTask = 32;  // At least this many, to repay a plan and fill the vectors.

// Sees the arrays as (outer, length, inner) and runs `transform` on blocks of whole lines.
template <typename In, typename Out, typename Transform>
void along_axis(const In* in, Index in_length, Out* out, Index out_length, const Shape& shape,
                Index axis, Transform transform) {
  if (product(shape) == 0) return;
  const Index length = shape[axis], inner = strides_of(shape)[axis];
  const Index outer = product(shape) / (length * inner);
  const Index lines = std::max(kCellsPerTask / length / 8 * 8, kLinesPerTask);
  const Index inner_step = std::min(inner, lines), outer_step = lines / inner_step;
  const Index inner_tasks = (inner + inner_step - 1) / inner_step;
  const Index outer_tasks = (outer + outer_step - 1) / outer_step;
  const auto strides = [&](Index line, Index bytes) {
    return pocketfft::stride_t{line * inner * bytes, inner * bytes, bytes};
  };
  parallel_for(outer_tasks * inner_tasks, 20.0 * product(shape), [&](Index task) {
    const Index i = task / inner_tasks * outer_step, j = task % inner_tasks * inner_step;
    const pocketfft::shape_t block{std::size_t(std::min(outer_step, outer - i)),
                                   std::size_t(length),
                                   std::size_t(std::min(inner_step, inner - j))};
    transform(block, strides(in_length, sizeof(In)), strides(out_length, sizeof(Out)),
              in + i * in_length * inner + j, out + i * out_length * inner + j);
  });
}

}  // namespace

Index fast_length(Index n) { return Index(pocketfft::detail::util::good_size_real(n)); }

void fft_real(const double* in, Complex* out, const Shape& shape, Index axis, double scale) {
  along_axis(in, shape[axis], out, shape[axis] / 2 + 1, shape, axis,
             [&](const auto& block, const auto& from, const auto& to, auto* x, auto* y) {
               pocketfft::r2c(block, from, to, 1, pocketfft::FORWARD, x, y, scale);
             });
}

void fft_to_real(const Complex* in, double* out, const Shape& shape, Index axis, double scale) {
  along_axis(in, shape[axis] / 2 + 1, out, shape[axis], shape, axis,
             [&](const auto& block, const auto& from, const auto& to, auto* x, auto* y) {
               pocketfft::c2r(block, from, to, 1, pocketfft::BACKWARD, x, y, scale);
             });
}

void fft_complex(const Complex* in, Complex* out, const Shape& shape, Index axis, bool forward,
                 double scale) {
  along_axis(in, shape[axis], out, shape[axis], shape, axis,
             [&](const auto& block, const auto& from, const auto& to, auto* x, auto* y) {
               pocketfft::c2c(block, from, to, {1}, forward, x, y, scale);
             });
}

LaneTransform<Lanes> real_lane_transform(Index length) {
  return [plan = recent_plan<pocketfft::detail::pocketfft_r<double>>(length)](
             Lanes* values, bool forward) { plan->exec(values, 1.0, forward); };
}

LaneTransform<ComplexLanes> complex_lane_transform(Index length) {
  return [plan = recent_plan<pocketfft::detail::pocketfft_c<double>>(length)](ComplexLanes* values,
                                                                              bool forward) {
    plan->exec(reinterpret_cast<pocketfft::detail::cmplx<Lanes>*>(values), 1.0, forward);
  };
}

}  // namespace fieldfit
