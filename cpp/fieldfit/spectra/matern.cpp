// The spectrum of a Matern field in continuous space, seen at the sites of a lattice.
#include "fieldfit/spectra/families.hpp"
#include "fieldfit/spectra/gaussian_mixture.hpp"
#include "fieldfit/spectra/window.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr double kLongest = 1e12;

class Matern final : public Spectrum {
 public:
  Matern(Index ndim, const MixtureRule& rule, const Reals& parameters)
      : Spectrum(parameters, Shape(ndim, 1)), rule_(rule), mixture_(rule, lengths()) {}

  SpectrumPtr with_parameters(const Reals& parameters) const override {
    return std::make_shared<Matern>(ndim(), rule_, parameters);
  }

  Tensor<double> values(const Lines& lines) const override {
    Tensor<double> out = mixture().table(cells_of(lines));
    as_array(out) *= sigma2();
    return on_every_line(std::move(out), lines);
  }

  Tensor<double> slopes(const Lines& lines) const override {
    Tensor<double> out({parameter_count(), lines.count(), lines.size()});
    const MixtureCells cells = cells_of(lines);
    for (Index axis = -1; axis < ndim(); ++axis) {
      const Tensor<double> layer = on_every_line(mixture().table(cells, axis), lines);
      const Index place = axis < 0 ? parameter_count() - 1 : length_place(axis);
      as_array(out.slice(place), layer.size()) += sigma2() / parameters()[place] * as_array(layer);
    }
    return out;
  }

  Reals gradient(const Lines& lines, const Tensor<double>& weights) const override {
    if (ndim() > 1) return by_parameter(cells_of(lines), weights);
    Tensor<double> summed({1, lines.size()});
    as_matrix(summed) = as_matrix(weights).colwise().sum();
    return by_parameter(cells_of(lines), summed);
  }

  Coefficients<double> coefficients(const Request& request) const override {
    if (request.kind != Kind::covariance) return Spectrum::coefficients(request);
    return covariances<double>(Window::on_torus(request, Shape(ndim(), 0)));
  }

  Coefficients<Complex> partial_coefficients(const Request& request,
                                             const Shape& torus) const override {
    if (request.kind != Kind::covariance) return Spectrum::partial_coefficients(request, torus);
    return covariances<Complex>(Window::on_torus(request, torus));
  }

  // A length can shrink to 0 without the likelihood turning back. Its margin is the correlation of
  // neighbours.
  std::vector<Margin> margins(const Mask& free) const override {
    std::vector<Margin> out;
    for (Index place = 0; place + 1 < parameter_count(); ++place) {
      if (!free[place]) continue;
      const std::string name = parameter_count() > 2 ? "length" + std::to_string(place) : "length";
      const MixtureCells neighbour{{}, {place, {1.0}, false}};
      out.push_back({mixture_.table(neighbour)[0], Reals(parameter_count()),
                     name + " is so short that neighbours are uncorrelated"});
      out.back().gradient[place] = mixture_.table(neighbour, place)[0] / parameters()[place];
    }
    return out;
  }

  std::vector<Tensor<double>> products(const Shape& lattice) const override {
    std::vector<Tensor<double>> factors = mixture().products(lattice);
    as_array(factors[0]) *= sigma2();
    return factors;
  }

 private:
  double sigma2() const { return parameters().back(); }
  Index length_place(Index axis) const { return parameter_count() > 2 ? axis : 0; }

  // One for each axis, and within the limit, since a spectrum may be made with any values.
  Reals lengths() const {
    Reals out;
    for (Index axis = 0; axis < ndim(); ++axis) {
      const double length = parameters()[length_place(axis)];
      out.push_back(length < kLongest ? length : kLongest);
    }
    return out;
  }

  const GaussianMixture& mixture() const {
    if (!(as_array(parameters()).head(parameter_count() - 1) <= kLongest).all()) {
      throw LimitError("A Matérn length can be at most 1e+12 sites. Use a shorter one.");
    }
    return mixture_;
  }

  MixtureCells cells_of(const Lines& lines) const {
    MixtureCells cells{{}, {lines.axis, lines.along, true}};
    for (Index axis = 0; axis < ndim(); ++axis) {
      if (axis == lines.axis) continue;
      cells.rows.push_back({axis, Reals(lines.count()), true});
      as_array(cells.rows.back().at) = as_matrix(lines.points).col(axis);
    }
    return cells;
  }

  // In one dimension all the lines are the same, and the mixture gives only one.
  static Tensor<double> on_every_line(Tensor<double> table, const Lines& lines) {
    if (table.shape() == lines.shape()) return table;
    Tensor<double> out(lines.shape());
    as_matrix(out) = as_matrix(table).replicate(lines.count(), 1);
    return out;
  }

  // The derivative of sigma2 * sum(weights * the mixture's table).
  Reals by_parameter(const MixtureCells& cells, const Tensor<double>& weights) const {
    const Reals sums = mixture().sums(cells, weights);
    Reals total(parameter_count());
    for (Index axis = 0; axis < ndim(); ++axis) {
      total[length_place(axis)] += sums[axis] * sigma2() / parameters()[length_place(axis)];
    }
    total.back() = sums.back();
    return total;
  }

  // The table is even on every axis, so only the lags from 0 are computed. Without a torus it is
  // centred on them all.
  template <typename T>
  Coefficients<T> covariances(const Window& window) const {
    std::vector<Reals> coordinates = window.torus_frequencies();
    Shape shape, sources{0};  // The sources are the cells at the absolute lags, for one frequency.
    if (!window.torus.empty()) shape.push_back(window.torus_count());
    Index stride = 1;
    for (const Index axis : window.axes) {
      const Index reach =
          std::min(window.request.max_lag[axis], mixture().reach(axis, window.request.accuracy));
      const Index first = !window.torus.empty() && axis == window.axes[0] ? 0 : -reach;
      check_memory(
          32.0 * double(window.torus_count()) * double(sources.size()) * double(reach + 1 - first),
          "The table of Matérn covariances", "Use part of the field.");
      Shape longer;
      for (const Index source : sources) {
        for (Index h = first; h <= reach; ++h) longer.push_back(source * (reach + 1) + std::abs(h));
      }
      sources.swap(longer);
      for (Index h = 0; h <= reach; ++h) coordinates[axis].push_back(double(h));
      shape.push_back(reach + 1 - first);
      stride *= reach + 1;
    }
    Shape order = window.torus_axes;
    order.insert(order.end(), window.axes.begin(), window.axes.end() - 1);
    const Index last = window.axes.back();
    MixtureCells cells = cells_of({grid_points(coordinates, order), last, coordinates[last], 0});
    cells.columns.in_frequency = false;
    for (AxisNodes& nodes : cells.rows) {
      nodes.in_frequency = std::count(window.axes.begin(), window.axes.end(), nodes.axis) == 0;
    }

    const Tensor<double> quadrant = mixture().table(cells);
    Tensor<T> table(shape);
    T* next = table.data();
    for (Index start = 0; start < quadrant.size(); start += stride) {
      for (const Index source : sources) *next++ = sigma2() * quadrant[start + source];
    }
    auto gradient = [this, cells = std::move(cells), sources = std::move(sources),
                     stride](const Tensor<T>& weights) {
      Tensor<double> folded(cells.shape());
      const T* weight = weights.data();
      for (Index start = 0; start < folded.size(); start += stride) {
        for (const Index source : sources) folded[start + source] += std::real(*weight++);
      }
      return by_parameter(cells, folded);
    };
    return {std::move(table), std::move(gradient)};
  }

  MixtureRule rule_;
  GaussianMixture mixture_;
};

}  // namespace

SpectrumPtr matern_spectrum(Index ndim, double nu, const Reals& parameters) {
  return std::make_shared<Matern>(ndim, MixtureRule::for_smoothness(nu), parameters);
}

}  // namespace fieldfit
