// The first axis of a window is integrated along lines, and the outer axes by FFTs across them.
// Without a torus the lines at lambda and -lambda are conjugate, so half of the last axis is
// enough.
#include "fieldfit/spectra/quadrature.hpp"

#include <cmath>

#include "fieldfit/spectra/line_quadrature.hpp"
#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// A single outer axis starts from this many lines, which show the decay well at little cost.
constexpr Index kFirstLines = 32;
// The decay is only extrapolated, so a mesh that falls short grows by this much more than it says.
constexpr double kSpare = 1.15;
// A table is transposed in strips of this width, whose rows stay in the cache.
constexpr Index kCellsPerStrip = 64;

template <typename T>
constexpr bool kIsReal = std::is_same_v<T, double>;

// A converged mesh, with its coefficients as (torus frequencies, wrapped outer lags..., lags).
template <typename T>
struct Mesh {
  Shape sizes;  // On the outer axes.
  std::vector<LineGroup> groups;
  Tensor<T> table;
};

// The shape of the lines' own coefficients that give a table of this shape.
template <typename T>
Shape by_line_shape(Shape table) {
  if (kIsReal<T> && table.size() > 2) table.end()[-2] = table.end()[-2] / 2 + 1;
  return table;
}

Tensor<double> line_points(const Window& window, const Shape& sizes) {
  std::vector<Reals> frequencies = window.torus_frequencies();
  Shape order = window.torus_axes;
  double count = double(window.torus_count());
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const bool is_halved = window.torus.empty() && i + 1 == sizes.size();
    const Index kept = is_halved ? sizes[i] / 2 + 1 : sizes[i];
    check_nodes(count *= double(kept));
    order.push_back(window.axes[i + 1]);
    frequencies[order.back()] = fourier_frequencies(sizes[i], kept);
  }
  return grid_points(frequencies, order);
}

// The mean of by_line exp(i h . lambda) over the outer axes.
template <typename T>
Tensor<T> across_lines(Tensor<Complex> by_line, const Shape& shape) {
  const Index last = Index(shape.size()) - 2;
  for (Index axis = 1; axis <= last - kIsReal<T>; ++axis) {
    fft_complex(by_line.data(), by_line.data(), by_line.shape(), axis, false,
                1 / double(shape[axis]));
  }
  if constexpr (kIsReal<T>) {
    Tensor<double> table(shape);
    if (last == 0) as_array(table) = as_array(by_line).real();
    if (last > 0) fft_to_real(by_line.data(), table.data(), shape, last, 1 / double(shape[last]));
    return table;
  } else {
    return by_line;
  }
}

// Its adjoint, which carries weights on the table back to the lines.
template <typename T>
Tensor<Complex> back_to_lines(Tensor<T> weights) {
  const Shape shape = weights.shape();
  const Index last = Index(shape.size()) - 2, lags = shape.back();
  Tensor<Complex> by_line;
  if constexpr (kIsReal<T>) {
    by_line = Tensor<Complex>(by_line_shape<T>(shape));
    if (last == 0) as_array(by_line) = as_array(weights).template cast<Complex>();
    if (last > 0) {
      fft_real(weights.data(), by_line.data(), shape, last, 1 / double(shape[last]));
      const Reals counts = multiplicities({shape.begin() + 1, shape.end() - 1});
      for (std::size_t line = 0; line < counts.size(); ++line) {
        auto row = as_array(&by_line[Index(line) * lags], lags);
        row = row.conjugate() * counts[line];
      }
    }
  } else {
    by_line = std::move(weights);
  }
  for (Index axis = 1; axis <= last - kIsReal<T>; ++axis) {
    fft_complex(by_line.data(), by_line.data(), by_line.shape(), axis, false,
                1 / double(shape[axis]));
  }
  return by_line;
}

template <typename T>
Mesh<T> integrate(const Spectrum& spectrum, const Window& window, const Shape& sizes,
                  bool use_closed_form) {
  const Index axis = window.axes[0];
  Tensor<double> points = line_points(window, sizes);
  const Index count = points.shape(0);
  auto groups = integrate_lines(spectrum, window.request, std::move(points), axis, use_closed_form);
  // A coefficient that has vanished may still have a slope, as far as the model's lags reach.
  Index lags = std::min(spectrum.span()[axis], window.max_lag(0)) + 1;
  for (const LineGroup& group : groups) lags = std::max(lags, group.coefficients.values.shape(1));
  check_nodes(double(count) * double(lags));

  Shape shape{window.torus_count()};
  shape.insert(shape.end(), sizes.begin(), sizes.end());
  shape.push_back(lags);
  Tensor<Complex> by_line(by_line_shape<T>(shape));
  for (LineGroup& group : groups) {
    const Tensor<Complex> values = std::move(group.coefficients.values);
    const Complex* next = values.data();
    for (const Index row : group.rows) {
      std::copy_n(next, values.shape(1), &by_line[row * lags]);
      next += values.shape(1);
    }
  }
  return {sizes, std::move(groups), across_lines<T>(std::move(by_line), shape)};
}

template <typename T>
Mesh<T> converge(const Spectrum& spectrum, const Window& window, bool use_closed_form) {
  std::vector<AxisGoal> goals;
  Shape sizes;
  for (std::size_t place = 1; place < window.axes.size(); ++place) {
    goals.push_back(axis_goal(spectrum, window.request, window.axes[place]));
    const Index least = goals.back().least_size();
    sizes.push_back(least > 1 && window.ndim() == 2 ? std::max(least, kFirstLines) : least);
  }
  while (true) {
    Mesh<T> mesh = integrate<T>(spectrum, window, sizes, use_closed_form);
    const Shape needs = mesh_sizes(mesh.table, goals);
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (needs[i] <= sizes[i]) continue;
      // It stops where a line would, so that the result does not depend on the order of the axes.
      const auto spare = Index(std::ceil(kSpare * double(needs[i])));
      sizes[i] = fast_length(std::min(spare, goals[i].longest));
    }
    if (sizes == mesh.sizes) return mesh;
  }
}

}  // namespace

template <typename T>
Coefficients<T> integrate_on_mesh(const Spectrum& spectrum, const Window& window) {
  Mesh<T> mesh = converge<T>(spectrum, window, true);
  const Shape wrapped = mesh.table.shape();
  const Index batch = wrapped[0], lags = wrapped.back(), stride = mesh.table.slice_size();

  // Where the mesh keeps each outer lag that is wanted and that it can tell from its alias.
  Shape cells{0}, shape{batch, lags};
  for (std::size_t i = 0; i < mesh.sizes.size(); ++i) {
    const Index size = mesh.sizes[i], kept = std::min(window.max_lag(i + 1), (size - 1) / 2);
    Shape longer;
    for (const Index cell : cells) {
      for (Index h = -kept; h <= kept; ++h) longer.push_back(cell * size + (h < 0 ? h + size : h));
    }
    cells.swap(longer);
    shape.push_back(2 * kept + 1);
  }
  // Calls pair(cell of the window's table, cell of the mesh's) for each coefficient.
  const auto for_each_cell = [cells, batch, lags, stride](auto pair) {
    const auto count = Index(cells.size());
    for (Index b = 0; b < batch; ++b) {
      for (Index first = 0; first < count; first += kCellsPerStrip) {
        const Index last = std::min(count, first + kCellsPerStrip);
        for (Index h = 0; h < lags; ++h) {
          for (Index i = first; i < last; ++i) {
            pair((b * lags + h) * count + i, b * stride + cells[i] * lags + h);
          }
        }
      }
    }
  };

  Tensor<T> values(shape);
  for_each_cell([&](Index to, Index from) { values[to] = mesh.table[from]; });
  auto gradient = [groups = std::move(mesh.groups), for_each_cell, wrapped, lags,
                   count = spectrum.parameter_count()](const Tensor<T>& weights) {
    Tensor<T> spread(wrapped);
    for_each_cell([&](Index from, Index to) { spread[to] = weights[from]; });
    const Tensor<Complex> by_line = back_to_lines(std::move(spread));
    Reals total(count);
    for (const LineGroup& group : groups) {
      Tensor<Complex> own({Index(group.rows.size()), lags});
      Complex* next = own.data();
      for (const Index row : group.rows) next = std::copy_n(&by_line[row * lags], lags, next);
      const Reals slopes = group.coefficients.gradient(own);
      as_array(total) += as_array(slopes);
    }
    return total;
  };
  return {std::move(values), std::move(gradient)};
}

template Coefficients<double> integrate_on_mesh(const Spectrum&, const Window&);
template Coefficients<Complex> integrate_on_mesh(const Spectrum&, const Window&);

std::vector<Nodes> mesh_nodes(const Spectrum& spectrum, const Window& window) {
  const Mesh<double> mesh = converge<double>(spectrum, window, false);
  const Reals counts = multiplicities(mesh.sizes);
  std::vector<Nodes> nodes;
  for (const LineGroup& group : mesh.groups) {
    const Index size = group.lines->size();
    nodes.push_back({*group.lines, {}, Reals(size, 1 / double(size))});
    for (const Index row : group.rows) {
      nodes.back().line_weights.push_back(counts[row] / double(product(mesh.sizes)));
    }
  }
  return nodes;
}

}  // namespace fieldfit
