// Discrete Fourier transforms of four sequences at once, in place. The signs are those of fft.hpp,
// and neither direction is normalised.
#pragma once

#include <functional>

#include "fieldfit/support/lanes.hpp"

namespace fieldfit {

// A planned transform, which any number of threads may call.
template <typename T>
using LaneTransform = std::function<void(T* values, bool forward)>;

// The transform of a real sequence is packed as: the real part at frequency 0, then the real and
// imaginary parts at 1, 2, ..., as far as they fit into `length` places.
LaneTransform<Lanes> real_lane_transform(Index length);

LaneTransform<ComplexLanes> complex_lane_transform(Index length);

}  // namespace fieldfit
