// The spectrum of the sum of two independent fields.
#include <array>
#include <cmath>

#include "fieldfit/spectra/composite.hpp"
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kShareNodes = 144;  // A term's share of the sum is judged on about so many.

Reals joined(Reals first, const Reals& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Shape larger(Shape first, const Shape& second) {
  for (std::size_t i = 0; i < first.size(); ++i) first[i] = std::max(first[i], second[i]);
  return first;
}

// Where each row of a smaller table lies in a larger one. Both are centred from axis `first` on,
// and start together on the axes before it.
Shape row_starts(Shape inner, const Shape& outer, Index first) {
  const Shape strides = strides_of(outer);
  Index corner = 0;
  for (std::size_t i = first; i < outer.size(); ++i)
    corner += (outer[i] - inner[i]) / 2 * strides[i];
  inner.back() = 1;
  Shape starts = offsets_of(inner, strides);
  for (Index& start : starts) start += corner;
  return starts;
}

template <typename T>
Coefficients<T> added(std::array<Coefficients<T>, 2> terms, Index first_centred) {
  const std::array<Shape, 2> shapes{terms[0].values.shape(), terms[1].values.shape()};
  Tensor<T> sum(larger(shapes[0], shapes[1]));
  for (Coefficients<T>& term : terms) {
    const Tensor<T> values = std::move(term.values);
    const Index width = values.shape().back();
    const T* next = values.data();
    for (const Index start : row_starts(values.shape(), sum.shape(), first_centred)) {
      as_array(&sum[start], width) += as_array(next, width);
      next += width;
    }
  }
  auto gradient = [terms = std::move(terms), shapes, first_centred](const Tensor<T>& weights) {
    const auto of_term = [&](int i) {
      if (shapes[i] == weights.shape()) return terms[i].gradient(weights);
      Tensor<T> own(shapes[i]);
      T* next = own.data();
      for (const Index start : row_starts(shapes[i], weights.shape(), first_centred)) {
        next = std::copy_n(&weights[start], shapes[i].back(), next);
      }
      return terms[i].gradient(own);
    };
    return joined(of_term(0), of_term(1));
  };
  return {std::move(sum), std::move(gradient)};
}

class Sum final : public Spectrum {
 public:
  Sum(const Summand& first, const Summand& second)
      : Spectrum(joined(first.spectrum->parameters(), second.spectrum->parameters()),
                 larger(first.spectrum->span(), second.spectrum->span())),
        summands_{first, second} {
    for (Index i = 0, next = 0; i < 2; ++i) {
      parts_[i].spectrum = summands_[i].spectrum;
      for (Index k = 0; k < parts_[i]->parameter_count(); ++k) parts_[i].places.push_back(next++);
    }
  }

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    std::array<Summand, 2> moved = summands_;
    for (int i = 0; i < 2; ++i) moved[i].spectrum = parts_[i].at(parameters).spectrum;
    return sum_spectrum(moved[0], moved[1]);
  }

  Tensor<double> values(const Lines& lines) const override {
    Tensor<double> sum = parts_[0]->values(lines);
    const Tensor<double> second = parts_[1]->values(lines);
    as_array(sum) += as_array(second);
    return sum;
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    double* next = out.data();
    for (const Component& part : parts_) {
      const Tensor<double> own = part->slopes(lines);
      next = std::copy(own.begin(), own.end(), next);
    }
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    return joined(parts_[0]->gradient(lines, weights), parts_[1]->gradient(lines, weights));
  }

  Coefficients<double> coefficients(const Request& request) const override {
    if (request.kind != Kind::covariance) return Spectrum::coefficients(request);
    return added<double>({parts_[0]->coefficients(request), parts_[1]->coefficients(request)}, 0);
  }

  Coefficients<Complex> partial_coefficients(const Request& request,
                                             const Shape& torus) const override {
    if (request.kind != Kind::covariance) return Spectrum::partial_coefficients(request, torus);
    return added<Complex>({parts_[0]->partial_coefficients(request, torus),
                           parts_[1]->partial_coefficients(request, torus)},
                          2);
  }

  bool has_zero() const override { return parts_[0]->has_zero() && parts_[1]->has_zero(); }

  bool has_kink(Kind kind) const override {
    return parts_[0]->has_kink(kind) || parts_[1]->has_kink(kind);
  }

  std::vector<Margin> margins(const Mask& free) const override {
    std::vector<Margin> out;
    for (const Component& part : parts_) part.add_margins(free, out);
    for (int i = 0; i < 2; ++i) {
      const Index scale = summands_[i].scale;
      if (scale >= 0 && free[parts_[i].places[scale]]) out.push_back(share(i));
    }
    return out;
  }

  std::vector<Tensor<double>> products(const Shape& lattice) const override {
    const auto first = parts_[0]->products(lattice), second = parts_[1]->products(lattice);
    std::vector<Tensor<double>> factors;
    for (std::size_t axis = 0; axis < std::min(first.size(), second.size()); ++axis) {
      auto& both =
          factors.emplace_back(Shape{first[axis].shape(0) + second[axis].shape(0), lattice[axis]});
      std::copy(second[axis].begin(), second[axis].end(),
                std::copy(first[axis].begin(), first[axis].end(), both.data()));
    }
    return factors;
  }

 private:
  // The root of one term's mean share of the spectrum, on a coarse mesh. Where F is out of range,
  // this edge is not the trouble, and its margin is 1.
  Margin share(int which) const {
    const Index side = 2 * std::lround(std::pow(kShareNodes, 1 / double(ndim())) / 2);
    const Lines mesh = mesh_lines(Shape(ndim(), side), false);
    Margin margin{1, Reals(parameter_count()), summands_[which].edge};
    margin.is_root = true;
    try {
      const Tensor<double> own = parts_[which]->values(mesh), total = values(mesh);
      const Eigen::ArrayXd shares = as_array(own) / as_array(total);
      const double root = std::sqrt(shares.mean());
      Reals gradient(parameter_count());
      Tensor<double> weights(mesh.shape());
      for (int i = 0; i < 2; ++i) {
        as_array(weights) =
            (double(i == which) - shares) / as_array(total) / (2 * root * double(own.size()));
        parts_[i].add_slopes(parts_[i]->gradient(mesh, weights), gradient.data());
      }
      if (as_array(gradient).allFinite())
        std::tie(margin.value, margin.gradient) = std::pair(root, gradient);
      return margin;
    } catch (const LimitError&) {
      return margin;
    }
  }

  std::array<Summand, 2> summands_;
  std::array<Component, 2> parts_;
};

}  // namespace

SpectrumPtr sum_spectrum(const Summand& first, const Summand& second) {
  return std::make_shared<Sum>(first, second);
}

}  // namespace fieldfit
