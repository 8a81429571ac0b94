#include "fieldfit/iterative/lane_product.hpp"

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kCellsPerTask = 1 << 15;

// A shape without the axes on which the lattice has length 1, and padded to two axes.
Shape squeezed(const Shape& shape, const Shape& lattice) {
  Shape out;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (lattice[axis] > 1) out.push_back(shape[axis]);
  }
  while (out.size() < 2) out.insert(out.begin(), 1);
  return out;
}

Tensor<double> reversed_axes(const Tensor<double>& array) {
  Shape order(array.ndim());
  std::iota(order.rbegin(), order.rend(), 0);
  return transposed(array, order);
}

}  // namespace

// What one task needs on its way through the other axes.
struct LaneProduct::Pass {
  std::vector<Buffer<ComplexLanes>> slabs;  // For each axis: the lines along it, padded.
  Power* power;
  bool with_product;
};

LaneProduct::LaneProduct(const Shape& lattice, const Tensor<double>& table)
    : table_shape_(table.shape()),
      max_lag_(max_lag_of(squeezed(table_shape_, lattice))),
      sides_(squeezed(lattice, lattice)),
      torus_(torus_around(sides_, max_lag_)),
      eigenvalues_(reversed_axes(circulant_eigenvalues(table, max_lag_, torus_))),
      along_lines_(real_lane_transform(torus_.back())) {
  as_array(eigenvalues_) /= double(product(torus_));
  for (std::size_t axis = 0; axis + 1 < torus_.size(); ++axis) {
    along_.push_back(complex_lane_transform(torus_[axis]));
  }
}

void LaneProduct::apply(LaneField& x, Workspace& workspace, Power* power) const {
  forward_lines(x, workspace);
  other_axes(workspace, power, true);
  backward_lines(workspace, x);
}

void LaneProduct::add_power(const LaneField& x, Workspace& workspace, Power& power) const {
  forward_lines(x, workspace);
  other_axes(workspace, &power, false);
}

Tensor<double> LaneProduct::table_weights(Power power) const {
  power.sums = reversed_axes(power.sums);
  Tensor<double> weights = lag_sums_from_power(power.sums, max_lag_, torus_);
  weights.reshape(table_shape_);
  return weights;
}

void LaneProduct::forward_lines(const LaneField& x, Workspace& workspace) const {
  const Index side = sides_.back(), length = torus_.back(), count = frequencies();
  workspace.resize(lines() * count);
  parallel_ranges(lines(), kCellsPerTask / length, work(), [&](Index begin, Index end) {
    Buffer<Lanes> packed(length + 1);  // The last stays 0, for the imaginary part at pi.
    for (Index line = begin; line < end; ++line) {
      std::fill_n(std::copy_n(&x[line * side], side, packed.begin()), length - side, Lanes{});
      along_lines_(packed.data(), true);
      ComplexLanes* out = &workspace[line * count];
      out[0] = {packed[0], Lanes{}};
      for (Index k = 1; k < count; ++k) out[k] = {packed[2 * k - 1], packed[2 * k]};
    }
  });
}

void LaneProduct::backward_lines(const Workspace& workspace, LaneField& x) const {
  const Index side = sides_.back(), length = torus_.back(), count = frequencies();
  parallel_ranges(lines(), kCellsPerTask / length, work(), [&](Index begin, Index end) {
    Buffer<Lanes> packed(length + 1);
    for (Index line = begin; line < end; ++line) {
      const ComplexLanes* in = &workspace[line * count];
      packed[0] = in[0].real;
      for (Index k = 1; k < count; ++k) {
        packed[2 * k - 1] = in[k].real;
        packed[2 * k] = in[k].imag;
      }
      along_lines_(packed.data(), false);
      std::copy_n(packed.begin(), side, &x[line * side]);
    }
  });
}

void LaneProduct::other_axes(Workspace& workspace, Power* power, bool with_product) const {
  const Index count = frequencies(), cells = eigenvalues_.slice_size();
  const auto axes = Index(along_.size());
  const Index step = std::max<Index>(kCellsPerTask / cells, std::min<Index>(4, count / 8));
  parallel_ranges(count, step, work(), [&](Index begin, Index end) {
    Pass pass{{}, power, with_product};
    for (Index axis = 0, outer = 1; axis < axes; outer *= sides_[axis++]) {
      pass.slabs.emplace_back(outer * torus_[axis]);
    }
    for (Index k = begin; k < end; ++k) convolve(axes - 1, &workspace[k], count, k * cells, pass);
  });
}

// `values` is an array over the axes up to `axis`, whose cells lie `stride` apart. Its eigenvalues
// begin at `first`.
void LaneProduct::convolve(Index axis, ComplexLanes* values, Index stride, Index first,
                           Pass& pass) const {
  const Index side = sides_[axis], length = torus_[axis];
  ComplexLanes* slab = pass.slabs[axis].data();
  const Index outer = Index(pass.slabs[axis].size()) / length;
  for (Index line = 0; line < outer; ++line) {
    ComplexLanes* own = slab + line * length;
    for (Index i = 0; i < side; ++i) own[i] = values[(line * side + i) * stride];
    std::fill(own + side, own + length, ComplexLanes{});
    along_[axis](own, true);
  }
  if (axis > 0) {
    const Index cells = product({torus_.begin(), torus_.begin() + axis});
    for (Index k = 0; k < length; ++k)
      convolve(axis - 1, slab + k, length, first + k * cells, pass);
  } else {
    for (Index k = 0; k < length; ++k) {
      auto& [real, imag] = slab[k];
      if (pass.power != nullptr) {
        pass.power->sums[first + k] += sum_of(pass.power->factors * (real * real + imag * imag));
      }
      real *= eigenvalues_[first + k];
      imag *= eigenvalues_[first + k];
    }
  }
  for (Index line = 0; line < outer && pass.with_product; ++line) {
    ComplexLanes* own = slab + line * length;
    along_[axis](own, false);
    for (Index i = 0; i < side; ++i) values[(line * side + i) * stride] = own[i];
  }
}

}  // namespace fieldfit
