#include "fieldfit/spectra/panels.hpp"

#include <array>
#include <cmath>
#include <map>

#include "fieldfit/spectra/gauss.hpp"
#include "fieldfit/spectra/line_quadrature.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// By the number of axes: the nodes on each panel, and the best accuracy that is then in reach.
constexpr std::array<Index, 4> kOrders{24, 24, 24, 20};
constexpr std::array<double, 4> kFinest{1e-13, 1e-13, 1e-11, 1e-9};
constexpr double kNarrowest = 1e-14;  // Of a panel whose nodes are still distinct.
constexpr int kTrialLags = 7;         // So many lags, in equal ratios, show a panel's error.

// j_0(x), ..., j_{count - 1}(x). The recurrence is stable upwards while k <= x. Beyond that the
// ratios of successive terms come from its continued fraction.
Reals spherical_bessel(Index count, double x) {
  Reals j(count), ratios(count);
  double ratio = 0;
  for (Index k = 3 * count; k > 0 && double(k) > x; --k) {
    ratio = x / (double(2 * k + 1) - x * ratio);
    if (k < count) ratios[k] = ratio;
  }
  j[0] = x > 0 ? std::sin(x) / x : 1;
  for (Index k = 1; k < count; ++k) {
    const double before = k > 1 ? j[k - 2] : std::cos(x) / x;
    j[k] = double(k) > x ? ratios[k] * j[k - 1] : double(2 * k - 1) / x * j[k - 1] - before;
  }
  return j;
}

// For a panel centred on 0, the weights of its nodes in the mean of f exp(i h lambda), as
// (lags, nodes). The mean of P_k(t) exp(i x t) over [-1, 1] is i^k j_k(x).
Tensor<Complex> panel_means(const GaussRule& rule, double width, const Shape& lags) {
  const Index order = rule.order();
  Tensor<Complex> means({Index(lags.size()), order});
  for (Index row = 0; row < means.shape(0); ++row) {
    const Reals bessel = spherical_bessel(order, double(std::abs(lags[row])) * width / 2);
    Complex power = 1;
    for (Index k = 0; k < order; ++k, power *= Complex(0, lags[row] < 0 ? -1 : 1)) {
      as_array(&means(row, 0), order) +=
          power * bessel[k] * as_array(&rule.to_series()(k, 0), order);
    }
  }
  poll_interrupt();
  return means;
}

// M[h, node], for which the sum of M f is the integral of f exp(i h lambda) / 2 pi over the panels.
Tensor<Complex> moments(const GaussRule& rule, const Reals& edges, const Shape& lags) {
  const Index order = rule.order(), panels = Index(edges.size()) - 1;
  Tensor<Complex> out({Index(lags.size()), panels * order});
  std::map<int, Tensor<Complex>> means;  // By how many halvings of pi give the panel's width.
  for (Index panel = 0; panel < panels; ++panel) {
    const double width = edges[panel + 1] - edges[panel], centre = edges[panel] + width / 2;
    const auto halvings = int(std::lround(std::log2(kPi / width)));
    if (means.count(halvings) == 0) {
      means[halvings] = panel_means(rule, std::ldexp(kPi, -halvings), lags);
    }
    const Tensor<Complex>& own = means[halvings];
    for (Index row = 0; row < out.shape(0); ++row) {
      as_array(&out(row, panel * order), order) =
          std::polar(width / (2 * kPi), double(lags[row]) * centre) * as_array(&own(row, 0), order);
    }
  }
  return out;
}

// A product rule, refined for one spectrum.
class Panels {
 public:
  Panels(const Spectrum& spectrum, const Window& window)
      : spectrum_(spectrum),
        window_(window),
        rule_(kOrders[window.axes.size() - 1]),
        edges_(window.axes.size(), Reals{-kPi, 0, kPi}) {
    if (window.torus.empty()) edges_[0] = {0, kPi};  // The other half is the mirror image.
    while (refine()) check_size();
  }

  const GaussRule& rule() const { return rule_; }
  const std::vector<Reals>& edges() const { return edges_; }

  std::vector<Reals> nodes() const {
    std::vector<Reals> out;
    out.reserve(edges_.size());
    for (const Reals& edges : edges_) out.push_back(rule_.nodes(edges));
    return out;
  }

  // The frequencies of the torus, times those `nodes` on each other axis.
  Lines grid(const std::vector<Reals>& nodes) const {
    std::vector<Reals> frequencies = window_.torus_frequencies();
    Shape order = window_.torus_axes;
    for (std::size_t place = 0; place + 1 < nodes.size(); ++place) {
      order.push_back(window_.axes[place]);
      frequencies[order.back()] = nodes[place];
    }
    return {grid_points(frequencies, order), window_.axes.back(), nodes.back(), 0};
  }

  Shape grid_shape(const std::vector<Reals>& nodes) const {
    Shape shape{window_.torus_count()};
    for (const Reals& along : nodes) shape.push_back(Index(along.size()));
    return shape;
  }

 private:
  // Halves every panel that is too rough, and tells whether there was any.
  bool refine() {
    const double accuracy = std::max(window_.request.accuracy, kFinest[edges_.size() - 1]);
    std::vector<Reals> finer;
    for (std::size_t place = 0; place < edges_.size(); ++place) {
      std::vector<bool> rough;
      for (const double error : errors(place)) rough.push_back(error > accuracy);
      finer.push_back(halved(edges_[place], rough));
    }
    return std::exchange(edges_, finer) != finer;
  }

  void check_size() const {
    double nodes = double(product(window_.torus)), narrowest = kPi;
    for (const Reals& edges : edges_) {
      nodes *= double(rule_.order()) * double(edges.size() - 1);
      for (std::size_t i = 1; i < edges.size(); ++i) {
        narrowest = std::min(narrowest, edges[i] - edges[i - 1]);
      }
    }
    if (2 * nodes > double(kMostNodes) || narrowest < kNarrowest) {
      throw LimitError(
          "The spectrum is too peaked or too rough to be integrated accurately. Use less extreme "
          "parameters, a periodic function, or method=\"modified-whittle\".");
    }
  }

  // A few of an axis's nodes or weights: the fewer, the more axes there are.
  Reals thinned(const Reals& all) const {
    Reals some;
    for (std::size_t i = 1; i < all.size(); i += edges_.size() + 1) some.push_back(all[i]);
    return some;
  }

  // The integrand as (torus frequency, line, node), on lines along one axis through a few nodes of
  // the others.
  Tensor<double> on_lines(std::size_t place, const Reals& edges) const {
    std::vector<Reals> frequencies = window_.torus_frequencies();
    Shape order = window_.torus_axes;
    for (std::size_t other = 0; other < edges_.size(); ++other) {
      if (other == place) continue;
      order.push_back(window_.axes[other]);
      frequencies[order.back()] = thinned(rule_.nodes(edges_[other]));
    }
    const Lines lines{grid_points(frequencies, order), window_.axes[place], rule_.nodes(edges), 0};
    return integrand(spectrum_, window_.request.kind, lines);
  }

  // What halving each panel of an axis changes, on a sample of lags and lines.
  Reals errors(std::size_t place) const {
    std::vector<Reals> weights;
    for (std::size_t other = 0; other < edges_.size(); ++other) {
      if (other != place) weights.push_back(thinned(rule_.weights(edges_[other])));
    }
    Reals across = outer_product(weights);
    as_array(across) /= as_array(across).sum();
    Shape lags{0};
    for (int i = 0; i < kTrialLags; ++i) {
      const Index lag =
          std::lround(std::pow(double(window_.max_lag(place)), i / (kTrialLags - 1.0)));
      if (lag > lags.back() && lag <= window_.max_lag(place)) lags.push_back(lag);
    }

    const Reals& edges = edges_[place];
    const Index panels = Index(edges.size()) - 1, order = rule_.order(), count = Index(lags.size());
    const Reals finer = halved(edges, std::vector<bool>(panels, true)), mean = rule_.weights(finer);
    const Tensor<double> coarse = on_lines(place, edges), fine = on_lines(place, finer);
    const Tensor<Complex> by_coarse = moments(rule_, edges, lags),
                          by_fine = moments(rule_, finer, lags);
    Reals largest(panels);
    for (Index line = 0; line < fine.shape(0);) {  // One frequency of the torus at a time.
      Tensor<double> changes({panels, count});
      double unit = 0;
      for (const double weight : across) {
        unit += weight * (as_array(&fine(line, 0), fine.shape(1)).abs() * as_array(mean)).sum();
        for (Index cell = 0; cell < changes.size(); ++cell) {
          const auto integral = [&](const Tensor<double>& f, const Tensor<Complex>& m, Index size) {
            const Index first = cell / count * size;
            return (as_array(&m(cell % count, first), size) * as_array(&f(line, first), size))
                .sum();
          };
          const Complex change =
              integral(fine, by_fine, 2 * order) - integral(coarse, by_coarse, order);
          changes[cell] += weight * std::abs(change);
        }
        ++line;
      }
      if (window_.request.kind == Kind::cepstrum) unit = std::max(unit, 1.0);
      as_array(largest) =
          as_array(largest).max(as_matrix(changes).rowwise().maxCoeff().array() / unit);
      poll_interrupt();
    }
    return largest;
  }

  const Spectrum& spectrum_;
  const Window& window_;
  GaussRule rule_;
  std::vector<Reals> edges_;  // Of the panels, on each axis of the window.
};

}  // namespace

template <typename T>
Coefficients<T> integrate_on_panels(const Spectrum& spectrum, const Window& window) {
  constexpr bool kIsReal = std::is_same_v<T, double>;
  const Panels panels(spectrum, window);
  double cells = double(window.torus_count());
  for (std::size_t i = 0; i < window.axes.size(); ++i) cells *= 2 * double(window.max_lag(i)) + 1;
  check_memory(32 * cells, "An array of the spectrum's coefficients", "Use a smaller lattice.");
  std::vector<Tensor<Complex>> matrices;
  for (std::size_t place = 0; place < window.axes.size(); ++place) {
    const Index last = window.max_lag(place), first = place == 0 ? 0 : -last;
    Shape lags(last - first + 1);
    std::iota(lags.begin(), lags.end(), first);
    matrices.push_back(moments(panels.rule(), panels.edges()[place], lags));
  }
  if (kIsReal) as_array(matrices[0]) *= 2;  // For the mirror image, with the real part taken below.

  const std::vector<Reals> nodes = panels.nodes();
  const Kind kind = window.request.kind;
  Lines lines = panels.grid(nodes);
  Tensor<double> values = integrand(spectrum, kind, lines);
  Tensor<Complex> table = as_complex(values);
  table.reshape(panels.grid_shape(nodes));
  table = along_axes(std::move(table), matrices, false);
  auto gradient = [&spectrum, kind, lines = std::move(lines), values = std::move(values),
                   matrices = std::move(matrices)](const Tensor<Complex>& weights) {
    Tensor<double> by_node = real_part(along_axes(weights, matrices, true));
    by_node.reshape(lines.shape());
    return integrand_gradient(spectrum, kind, lines, values, std::move(by_node));
  };
  if constexpr (kIsReal) {
    return {real_part(table), [gradient = std::move(gradient)](const Tensor<double>& weights) {
              return gradient(as_complex(weights));
            }};
  } else {
    return {std::move(table), std::move(gradient)};
  }
}

template Coefficients<double> integrate_on_panels(const Spectrum&, const Window&);
template Coefficients<Complex> integrate_on_panels(const Spectrum&, const Window&);

Nodes panel_nodes(const Spectrum& spectrum, const Window& window) {
  const Panels panels(spectrum, window);
  std::vector<Reals> weights;
  for (const Reals& edges : panels.edges()) weights.push_back(panels.rule().weights(edges));
  return {panels.grid(panels.nodes()), outer_product({weights.begin(), weights.end() - 1}),
          weights.back()};
}

}  // namespace fieldfit
