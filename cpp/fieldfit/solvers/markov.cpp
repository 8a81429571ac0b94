#include "fieldfit/solvers/markov.hpp"

#include <array>
#include <set>
#include <stdexcept>

#include "fieldfit/solvers/banded.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// A band matrix A = L L', factored, and L^-1 x for some fields x.
struct Solved {
  BandMatrix matrix;
  Tensor<double> fields;

  // A^-1 x for some combinations of the fields, which are usually fewer.
  Tensor<double> solutions(const Tensor<double>& rows) {
    Tensor<double> out = combined(rows, fields);
    for (Index r = 0; r < out.shape(0); ++r) matrix.backward(out.slice(r));
    return out;
  }
};

// Adds `sign` times log |A|, and the forms in A^-1, to an evaluation. `table` points at lag 0.
Solved solve_band(const Band& band, const double* table, Tensor<double> fields, double sign,
                  Evaluation& out) {
  BandMatrix matrix(band, table);
  out.log_det += sign * matrix.factor();
  for (Index a = 0; a < fields.shape(0); ++a) matrix.forward(fields.slice(a));
  const Tensor<double> forms = inner_products(fields);
  as_array(out.gram) += as_array(forms);
  return {std::move(matrix), std::move(fields)};
}

// A site's place is its offset in a centred table of all the lattice's lags, so the difference of
// two places is the cell of their lag, counted from the middle of that table.
class Markov : public Solver {
 public:
  Markov(const Tensor<double>& data, const Shape& reach, bool with_determinant)
      : Solver(data.ndim() - 1, data.shape(0)),
        with_determinant_(with_determinant),
        order_(band_order(lattice_of(data), reach)),
        data_(transposed(data, after_first(order_))),
        max_lag_(longest_lags(lattice_of(data))) {
    const Shape shape = lattice_of(data_), strides = strides_of(shape);
    Shape inner;
    for (const Index axis : order_) {
      reach_.push_back(reach[axis]);
      inner.push_back(data.shape(axis + 1) - 2 * reach[axis]);
    }
    const Shape table_strides = strides_of(centred_shape(longest_lags(shape)));
    const Shape places = offsets_of(shape, table_strides);
    last_ = places.back();
    const auto offset_of_reach = [&](const Shape& steps) {
      return std::inner_product(reach_.begin(), reach_.end(), steps.begin(), Index{0});
    };
    width_ = std::min(offset_of_reach(strides_of(inner)), product(inner) - 1);

    std::set<Index> distances;
    for (const Index offset : offsets_of(centred_shape(reach_), strides_of(inner))) {
      distances.insert(std::abs(offset - offset_of_reach(strides_of(inner))));
    }
    distances_.assign(distances.begin(), distances.end());

    std::vector<bool> is_inside(places.size());
    for (const Index corner : offsets_of(inner, strides)) {
      inner_sites_.push_back(corner + offset_of_reach(strides));
      inner_places_.push_back(places[inner_sites_.back()]);
      is_inside[inner_sites_.back()] = true;
    }
    Shape frame_sites;  // The first half of the frame.
    for (std::size_t site = 0; site < places.size() / 2; ++site) {
      if (is_inside[site]) continue;
      frame_sites.push_back(Index(site));
      frame_places_.push_back(places[site]);
    }
    for (const int half : {0, 1}) on_frame_[half] = frame_fields(frame_sites, 1 - 2 * half);

    neighbours_ = offsets_of(centred_shape(reach_), strides);
    for (Index& step : neighbours_) step -= offset_of_reach(strides);
    cells_ = offsets_of(centred_shape(reach_), table_strides);
    for (Index& cell : cells_) cell -= offset_of_reach(table_strides);
  }

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    std::optional<Coefficients<double>> precision = spectrum.finite_precision();
    const Tensor<double> q = precision ? transposed(precision->values, order_) : Tensor<double>();
    if (!precision || q.shape() != centred_shape(reach_)) {
      throw std::invalid_argument("the spectrum does not have the planned precision");
    }
    Coefficients<double> covariance = spectrum.coefficients({Kind::covariance, max_lag_});
    const Tensor<double> gamma =
        resize_lags(transposed(covariance.values, order_), longest_lags(lattice_of(data_)));
    Reals spread(last_ + 1);
    for (Index i = q.size() / 2; i < q.size(); ++i) spread[cells_[i]] = q[i];

    Evaluation out{0, Tensor<double>({columns(), columns()}), {}};
    const auto parts = std::make_shared<std::array<Solved, 3>>(
        std::array<Solved, 3>{solve_band(frame(0), &gamma[last_], on_frame_[0], 1, out),
                              solve_band(frame(1), &gamma[last_], on_frame_[1], 1, out),
                              solve_band(interior(), spread.data(), filtered(q), -1, out)});
    if (!with_determinant_) out.log_det = 0;
    if (!with_gradient) return out;
    out.gradient = [this, parts, covariance = std::move(covariance),
                    slope = std::move(precision->gradient)](const Tensor<double>& rows) {
      const Shape back = inverse_order(order_);
      Reals gradient = slope(transposed(precision_weights((*parts)[2], rows), back));
      const Reals more =
          covariance.gradient(resize_lags(transposed(frame_weights(parts->data(), rows), back),
                                          max_lag_of(covariance.values.shape())));
      as_array(gradient) += as_array(more);
      return gradient;
    };
    return out;
  }

 private:
  Band frame(int half) const {
    const auto sites = Index(frame_places_.size());
    return {frame_places_.data(), sites, sites - 1, last_, 1 - 2 * half};
  }

  Band interior() const {
    const auto sites = Index(inner_places_.size());
    const Index mirrored = (sites - width_) / 2;
    return {inner_places_.data(), sites - mirrored, width_, 0, 0, distances_, mirrored};
  }

  // The sums or the differences of the sites with their mirror images.
  Tensor<double> frame_fields(const Shape& sites, double parity) const {
    Tensor<double> out({columns(), Index(sites.size())});
    for (Index a = 0; a < columns(); ++a) {
      const double *first = data_.slice(a), *last = first + data_.slice_size() - 1;
      for (Index i = 0; i < out.shape(1); ++i) {
        out(a, i) = BlockToeplitz::kRootHalf * (first[sites[i]] + parity * last[-sites[i]]);
      }
    }
    return out;
  }

  // r, for each column.
  Tensor<double> filtered(const Tensor<double>& q) const {
    Tensor<double> out({columns(), Index(inner_sites_.size())});
    const Index run = data_.shape().back() - 2 * reach_.back();
    for (Index a = 0; a < columns(); ++a) {
      for (Index i = 0; i < out.shape(1); i += run) {
        const double* x = data_.slice(a) + inner_sites_[i];
        for (Index k = 0; k < q.size(); ++k) {
          if (q[k] != 0) as_array(&out(a, i), run) += q[k] * as_array(x + neighbours_[k], run);
        }
      }
    }
    return out;
  }

  // With a = Gamma^-1 x_E, the form's derivative by gamma(h) is the sum over s of -a(s) a(s + h).
  Tensor<double> frame_weights(Solved* halves, const Tensor<double>& rows) const {
    Tensor<double> weights(centred_shape(longest_lags(lattice_of(data_))));
    for (const int half : {0, 1}) {
      const Tensor<double> a = halves[half].solutions(rows);
      if (with_determinant_) halves[half].matrix.add_log_det_gradient(&weights[last_]);
      for (Index r = 0; r < a.shape(0); ++r) {
        add_band_products(frame(half), -1, a.slice(r), &weights[last_]);
      }
    }
    return weights;
  }

  // With u = Q^-1 r, the form's derivative by q(h) is the sum over s of u(s) (2x - u)(s + h).
  Tensor<double> precision_weights(Solved& inside, const Tensor<double>& rows) const {
    Tensor<double> weights(centred_shape(reach_));
    const Tensor<double> u = inside.solutions(rows);
    Reals slopes(last_ + 1);
    if (with_determinant_) inside.matrix.add_log_det_gradient(slopes.data());
    for (Index i = weights.size() / 2; i < weights.size(); ++i) weights[i] = -slopes[cells_[i]];
    Tensor<double> others = combined(rows, data_);
    as_array(others) *= 2;
    const Index first = inner_sites_[0], count = inner_sites_.back() + 1 - first;
    Reals spread(others.slice_size());
    for (Index r = 0; r < u.shape(0); ++r) {
      for (Index i = 0; i < u.shape(1); ++i) spread[inner_sites_[i]] = u(r, i);
      double* other = others.slice(r);
      as_array(other, others.slice_size()) -= as_array(spread);
      for (Index k = 0; k < weights.size(); ++k) {
        weights[k] +=
            (as_array(&spread[first], count) * as_array(other + first + neighbours_[k], count))
                .sum();
      }
    }
    return weights;
  }

  bool with_determinant_;
  Shape order_;
  Tensor<double> data_;  // With its axes in that order, like all that follows `max_lag_`.
  Shape max_lag_, reach_;
  Index last_, width_;  // The place of the last site, and the width of Q's band.
  Shape distances_;     // Those within the band at which Q has entries.
  Shape inner_sites_, inner_places_, frame_places_;
  Shape neighbours_, cells_;  // For each lag within reach: its offset in a field, and in a table.
  std::array<Tensor<double>, 2> on_frame_;
};

}  // namespace

Shape band_order(const Shape& lattice, const Shape& reach) {
  const auto rank = [&](Index axis) {
    return std::pair(double(reach[axis]) / double(lattice[axis]), axis);
  };
  Shape order(lattice.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return rank(a) < rank(b); });
  return order;
}

std::shared_ptr<Solver> markov_solver(const Tensor<double>& data, const Shape& reach,
                                      bool with_determinant) {
  return std::make_shared<Markov>(data, reach, with_determinant);
}

}  // namespace fieldfit
