#include "fieldfit/spectra/lines.hpp"

namespace fieldfit {

Lines Lines::only(const Shape& rows) const {
  Lines some{Tensor<double>({Index(rows.size()), points.shape(1)}), axis, along, period};
  double* next = some.points.data();
  for (const Index row : rows) next = std::copy_n(&points(row, 0), points.shape(1), next);
  return some;
}

Reals fourier_frequencies(Index period, Index count) {
  Reals frequencies(count);
  for (Index m = 0; m < count; ++m) {
    frequencies[m] = 2 * kPi * (double(2 * m < period ? m : m - period) / double(period));
  }
  return frequencies;
}

Tensor<double> grid_points(const std::vector<Reals>& frequencies, const Shape& order) {
  Shape shape;
  for (const Index axis : order) shape.push_back(Index(frequencies[axis].size()));
  shape.push_back(Index(frequencies.size()));
  Tensor<double> points(shape);
  points.reshape({points.size() / shape.back(), shape.back()});
  Index repeats = points.shape(0);  // How many rows in turn share one frequency of an axis.
  for (const Index axis : order) {
    repeats /= Index(frequencies[axis].size());
    for (Index row = 0; row < points.shape(0);) {
      for (const double frequency : frequencies[axis]) {
        for (Index i = 0; i < repeats; ++i) points(row++, axis) = frequency;
      }
    }
  }
  return points;
}

Lines mesh_lines(const Shape& mesh, bool half) {
  const Index last = Index(mesh.size()) - 1, period = mesh.back();
  std::vector<Reals> frequencies(mesh.size());
  Shape order;
  for (Index axis = 0; axis < last; ++axis) {
    frequencies[axis] = fourier_frequencies(mesh[axis], mesh[axis]);
    order.push_back(axis);
  }
  return {grid_points(frequencies, order), last,
          fourier_frequencies(period, half ? period / 2 + 1 : period), period};
}

Reals multiplicities(const Shape& mesh) {
  if (mesh.empty()) return {1};
  const Index period = mesh.back(), size = period / 2 + 1;
  Reals counts(product(mesh) / period * size, 2.0);
  for (std::size_t start = 0; start < counts.size(); start += size) {
    counts[start] = 1;
    if (period % 2 == 0) counts[start + size - 1] = 1;
  }
  return counts;
}

}  // namespace fieldfit
