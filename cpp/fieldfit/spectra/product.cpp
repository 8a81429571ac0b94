// The spectrum of a separable field: sigma2 times a spectrum in one dimension for each axis. The
// coefficients of F and of 1 / F are products of the factors' own, and those of log F lie on the
// axes.
#include <cmath>

#include "fieldfit/spectra/composite.hpp"
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/gauss.hpp"
#include "fieldfit/spectra/window.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// The values that one factor gives to one axis of a table.
struct AxisValues {
  const Component* factor;
  Coefficients<double> along;
};

// The sums of weights times the products of the other axes' values, for each place on one axis.
Tensor<double> contracted(const Tensor<double>& weights, const std::vector<Reals>& vectors,
                          Index axis) {
  const Reals before = outer_product({vectors.begin(), vectors.begin() + axis});
  const Reals after = outer_product({vectors.begin() + axis + 1, vectors.end()});
  const auto length = Index(vectors[axis].size()), width = Index(after.size());
  Tensor<double> sums({length});
  for (std::size_t i = 0; i < before.size(); ++i) {
    const auto slab = as_matrix(&weights[Index(i) * length * width], length, width);
    as_array(sums) += before[i] * (slab * as_array(after).matrix()).array();
  }
  return sums;
}

// The lags from 0 of a centred table in one dimension.
Coefficients<double> from_lag_zero(Coefficients<double> whole) {
  const Index centre = whole.values.size() / 2;
  return {Tensor<double>({centre + 1}, &whole.values[centre]),
          [centre, inner = std::move(whole.gradient)](const Tensor<double>& weights) {
            Tensor<double> padded({2 * centre + 1});
            std::copy(weights.begin(), weights.end(), &padded[centre]);
            return inner(padded);
          }};
}

Reals parameters_of(const std::vector<Component>& factors, double sigma2) {
  Reals values;
  for (const Component& factor : factors) {
    for (Index k = 0; k < factor->parameter_count(); ++k) {
      if (factor.places[k] >= 0) values.push_back(factor->parameters()[k]);
    }
  }
  values.push_back(sigma2);
  return values;
}

Shape span_of(const std::vector<Component>& factors) {
  Shape span;
  for (const Component& factor : factors) span.push_back(factor->span()[0]);
  return span;
}

class Product final : public Spectrum {
 public:
  Product(std::vector<Component> factors, double sigma2)
      : Spectrum(parameters_of(factors, sigma2), span_of(factors)), factors_(std::move(factors)) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    std::vector<Component> moved;
    moved.reserve(ndim());
    for (const Component& factor : factors_) moved.push_back(factor.at(parameters));
    return std::make_shared<Product>(std::move(moved), parameters.back());
  }

  Tensor<double> values(const Lines& lines) const override {
    return multiplied(factor_values(lines), lines, sigma2());
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    const std::vector<Tensor<double>> plain = factor_values(lines);
    const auto write = [&](Index place, const Tensor<double>& slope) {
      std::copy(slope.begin(), slope.end(), out.slice(place));
    };
    for (Index axis = 0; axis < ndim(); ++axis) {
      const Tensor<double> own = factors_[axis]->slopes(own_line(lines, axis));
      std::vector<Tensor<double>> changed = plain;
      for (Index k = 0; k < own.shape(0); ++k) {
        if (factors_[axis].places[k] < 0) continue;
        changed[axis] = Tensor<double>(plain[axis].shape(), own.slice(k));
        write(factors_[axis].places[k], multiplied(changed, lines, sigma2()));
      }
    }
    write(parameter_count() - 1, multiplied(plain, lines, 1.0));
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    const std::vector<Tensor<double>> plain = factor_values(lines);
    const Eigen::ArrayXd by_line = as_matrix(weights) * as_array(plain[lines.axis]).matrix();
    Reals total(parameter_count());
    for (Index axis = 0; axis < ndim(); ++axis) {
      Eigen::ArrayXd others = Eigen::ArrayXd::Constant(lines.count(), sigma2());
      for (Index i = 0; i < ndim(); ++i) {
        if (i != axis && i != lines.axis) others *= as_array(plain[i]);
      }
      Tensor<double> own(plain[axis].shape());
      if (axis == lines.axis) {
        as_array(own) = as_matrix(weights).transpose() * others.matrix();
        total.back() = (others * by_line).sum() / sigma2();
      } else {
        as_array(own) = others * by_line;
      }
      factors_[axis].add_slopes(factors_[axis]->gradient(own_line(lines, axis), own), total.data());
    }
    return total;
  }

  Coefficients<double> coefficients(const Request& request) const override {
    std::vector<AxisValues> axes;
    axes.reserve(ndim());
    for (Index axis = 0; axis < ndim(); ++axis) axes.push_back(over_lags(request, axis));
    return request.kind == Kind::cepstrum ? crossed(std::move(axes))
                                          : outer(std::move(axes), request.kind);
  }

  Coefficients<Complex> partial_coefficients(const Request& request,
                                             const Shape& torus) const override {
    if (request.kind == Kind::cepstrum) return Spectrum::partial_coefficients(request, torus);
    const Window window = Window::on_torus(request, torus);
    std::vector<AxisValues> axes;
    for (const Index axis : window.torus_axes) {
      const Lines mesh = mesh_lines({torus[axis]}, axis == window.torus_axes.back());
      axes.push_back(over_frequencies(request.kind, axis, mesh));
    }
    Shape shape{window.torus_count()};
    for (const Index axis : window.axes) {
      Coefficients<double>& along = axes.emplace_back(over_lags(request, axis)).along;
      if (axis == window.axes[0]) along = from_lag_zero(std::move(along));
      shape.push_back(along.values.size());
    }
    Coefficients<double> table = outer(std::move(axes), request.kind);
    table.values.reshape(shape);
    return {as_complex(table.values),
            [inner = std::move(table.gradient)](const Tensor<Complex>& weights) {
              return inner(real_part(weights));
            }};
  }

  std::optional<Coefficients<double>> finite_precision() const override {
    std::vector<AxisValues> axes;
    for (const Component& factor : factors_) {
      auto own = factor->finite_precision();
      if (!own) return std::nullopt;
      axes.push_back({&factor, std::move(*own)});
    }
    return outer(std::move(axes), Kind::precision);
  }

  bool has_zero() const override {
    return std::any_of(factors_.begin(), factors_.end(),
                       [](const auto& f) { return f->has_zero(); });
  }

  std::vector<Margin> margins(const Mask& free) const override {
    std::vector<Margin> out;
    for (const Component& factor : factors_) factor.add_margins(free, out);
    return out;
  }

  std::optional<Tensor<Complex>> transfer(const Lines& lines) const override {
    std::vector<Tensor<Complex>> filters;
    bool has_own = false;
    for (Index axis = 0; axis < ndim(); ++axis) {
      const Lines line = own_line(lines, axis);
      auto filter = factors_[axis]->transfer(line);
      has_own = has_own || filter.has_value();
      if (!filter) {
        Tensor<double> root = factors_[axis]->values(line);
        as_array(root) = as_array(root).sqrt();
        filter = as_complex(root);
      }
      filters.push_back(std::move(*filter));
    }
    if (!has_own) return std::nullopt;
    return multiplied(filters, lines, Complex(std::sqrt(sigma2())));
  }

  std::vector<Tensor<double>> products(const Shape& lattice) const override {
    std::vector<Tensor<double>> out;
    for (Index axis = 0; axis < ndim(); ++axis) {
      const Shape last{lattice[axis] - 1};
      const Tensor<double> own =
          resize_lags(factors_[axis]->coefficients({Kind::covariance, last}).values, last);
      out.emplace_back(Shape{1, lattice[axis]}, &own[last[0]]);
    }
    as_array(out[0]) *= sigma2();
    return out;
  }

 private:
  double sigma2() const { return parameters().back(); }

  // The frequencies of one axis as a single line: those along the lines, or one for each line.
  static Lines own_line(const Lines& lines, Index axis) {
    Lines line{Tensor<double>({1, 1}), 0, lines.along, lines.period};
    if (axis == lines.axis) return line;
    line.period = 0;
    line.along.resize(lines.count());
    for (Index i = 0; i < lines.count(); ++i) line.along[i] = lines.points(i, axis);
    return line;
  }

  std::vector<Tensor<double>> factor_values(const Lines& lines) const {
    std::vector<Tensor<double>> out;
    out.reserve(ndim());
    for (Index axis = 0; axis < ndim(); ++axis)
      out.push_back(factors_[axis]->values(own_line(lines, axis)));
    return out;
  }

  // The product, at every node, of a scale and one value from each axis's own line.
  template <typename T>
  Tensor<T> multiplied(const std::vector<Tensor<T>>& by_axis, const Lines& lines, T scale) const {
    Tensor<T> out(lines.shape());
    for (Index i = 0; i < lines.count(); ++i) {
      T across = scale;
      for (Index axis = 0; axis < ndim(); ++axis) {
        if (axis != lines.axis) across *= by_axis[axis][i];
      }
      as_array(&out(i, 0), lines.size()) = across * as_array(by_axis[lines.axis]);
    }
    return out;
  }

  AxisValues over_lags(const Request& request, Index axis) const {
    Request own{request.kind, {request.max_lag[axis]}, request.accuracy};
    if (!request.longest.empty()) own.longest = {request.longest[axis]};
    return {&factors_[axis], factors_[axis]->coefficients(own)};
  }

  AxisValues over_frequencies(Kind kind, Index axis, const Lines& mesh) const {
    const Spectrum* factor = factors_[axis].spectrum.get();
    const Tensor<double> values = integrand(*factor, kind, mesh);
    return {&factors_[axis], {values, [factor, kind, mesh, values](Tensor<double> weights) {
                                weights.reshape(mesh.shape());
                                return integrand_gradient(*factor, kind, mesh, values,
                                                          std::move(weights));
                              }}};
  }

  // The outer product of the axes' values, times sigma2 or, for 1 / F, over it.
  Coefficients<double> outer(std::vector<AxisValues> axes, Kind kind) const {
    const double power = kind == Kind::covariance ? 1 : -1, scale = std::pow(sigma2(), power);
    std::vector<Reals> vectors;
    Shape shape;
    for (const AxisValues& axis : axes) {
      vectors.emplace_back(axis.along.values.begin(), axis.along.values.end());
      shape.push_back(axis.along.values.size());
    }
    Tensor<double> table(shape);
    const Reals rest = outer_product({vectors.begin() + 1, vectors.end()});
    for (Index i = 0; i < shape[0]; ++i) {
      as_array(table.slice(i), table.slice_size()) = scale * vectors[0][i] * as_array(rest);
    }
    auto gradient = [this, axes = std::move(axes), vectors, power,
                     scale](const Tensor<double>& weights) {
      Reals total(parameter_count());
      for (Index i = 0; i < ndim(); ++i) {
        Tensor<double> own = contracted(weights, vectors, i);
        as_array(own) *= scale;
        axes[i].factor->add_slopes(axes[i].along.gradient(own), total.data());
        total.back() = power * (as_array(own) * as_array(vectors[i])).sum() / sigma2();
      }
      return total;
    };
    return {std::move(table), std::move(gradient)};
  }

  // The axes' values laid through the centre of a table, with log sigma2 added there.
  Coefficients<double> crossed(std::vector<AxisValues> axes) const {
    Shape shape;
    for (const AxisValues& axis : axes) shape.push_back(axis.along.values.size());
    Tensor<double> table(shape);
    const auto cell = [shape, strides = strides_of(shape), centre = table.size() / 2](Index axis,
                                                                                      Index place) {
      return centre + (place - shape[axis] / 2) * strides[axis];
    };
    table[table.size() / 2] = std::log(sigma2());
    for (Index i = 0; i < ndim(); ++i) {
      for (Index h = 0; h < shape[i]; ++h) table[cell(i, h)] += axes[i].along.values[h];
    }
    auto gradient = [this, axes = std::move(axes), cell](const Tensor<double>& weights) {
      Reals total(parameter_count());
      for (Index i = 0; i < ndim(); ++i) {
        Tensor<double> own(axes[i].along.values.shape());
        for (Index h = 0; h < own.size(); ++h) own[h] = weights[cell(i, h)];
        axes[i].factor->add_slopes(axes[i].along.gradient(own), total.data());
      }
      total.back() = weights[weights.size() / 2] / sigma2();
      return total;
    };
    return {std::move(table), std::move(gradient)};
  }

  std::vector<Component> factors_;
};

}  // namespace

SpectrumPtr product_spectrum(const std::vector<Factor>& factors, double sigma2) {
  std::vector<Component> components;
  Index next = 0;
  for (const auto& [spectrum, held] : factors) {
    Shape places;
    for (Index k = 0; k < spectrum->parameter_count(); ++k)
      places.push_back(k == held ? -1 : next++);
    components.push_back({spectrum, places});
  }
  return std::make_shared<Product>(std::move(components), sigma2);
}

}  // namespace fieldfit
