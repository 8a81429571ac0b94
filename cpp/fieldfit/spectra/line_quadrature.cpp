#include "fieldfit/spectra/line_quadrature.hpp"

#include <map>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// A closed form costs less than any mesh up to this span, where it needs no search for roots. With
// a longer span it costs about as much as a line of this many nodes.
constexpr Index kShortSpan = 2, kLongLine = 256;
// So many lines are integrated first, from so many nodes, to find the length for all to start from.
constexpr Index kTrialLines = 8, kTrialSize = 32;

Tensor<double> rows_of(const Tensor<double>& values, const Shape& rows) {
  Tensor<double> out({Index(rows.size()), values.shape(1)});
  double* next = out.data();
  for (const Index row : rows) next = std::copy_n(&values(row, 0), values.shape(1), next);
  return out;
}

class LineIntegrator {
 public:
  LineIntegrator(const Spectrum& spectrum, const Request& request, Lines lines, bool closed_form)
      : spectrum_(spectrum),
        request_(request),
        lines_(std::move(lines)),
        goal_(axis_goal(spectrum, request, lines_.axis)),
        closed_form_(closed_form),
        needs_(lines_.count(), kLongLine) {}

  std::vector<LineGroup> all() {
    Shape rows(lines_.count());
    std::iota(rows.begin(), rows.end(), 0);
    if (closed_form_ && goal_.span <= kShortSpan) {
      if (auto group = in_closed_form(rows)) {
        std::vector<LineGroup> groups;  // A braced list would copy the coefficients.
        groups.push_back(std::move(*group));
        return groups;
      }
    }
    const Index size = first_size();
    return integrate(std::move(rows), size);
  }

 private:
  // The length at which the trial lines would have cost least, counting those that must be redone.
  Index first_size() {
    const Index least = goal_.least_size(), count = lines_.count();
    if (least == 1) return 1;
    if (count < 4 * kTrialLines) return std::max(least, 2 * kTrialSize);
    Shape trial;
    for (Index i = 0; i < kTrialLines; ++i)
      trial.push_back((2 * i + 1) * count / (2 * kTrialLines));
    integrate(trial, std::max(least, kTrialSize));
    Index best = least, best_cost = kMostNodes;
    for (const Index row : trial) {
      const Index size = std::max(least, rounded_length(needs_[row]));
      Index cost = 0;
      for (const Index other : trial) cost += size + (needs_[other] > size ? needs_[other] : 0);
      if (cost < best_cost) std::tie(best, best_cost) = std::pair(size, cost);
    }
    return best;
  }

  std::vector<LineGroup> integrate(Shape rows, Index size) {
    std::vector<LineGroup> groups;
    std::map<Index, Shape> pending{{size, std::move(rows)}};  // The lines to do, by their length.
    double nodes_done = 0;
    while (!pending.empty()) {
      double nodes = nodes_done;
      Shape rest;
      for (const auto& [length, waiting] : pending) {
        nodes += double(length) * double(waiting.size());
        rest.insert(rest.end(), waiting.begin(), waiting.end());
      }
      if (closed_form_ && pending.begin()->first > kLongLine) {
        if (auto group = in_closed_form(rest)) {
          groups.push_back(std::move(*group));
          break;
        }
      }
      check_nodes(nodes);
      const auto next = pending.extract(pending.begin());
      if (auto group = on_mesh(next.mapped(), next.key(), pending)) {
        nodes_done += double(next.key()) * double(group->rows.size());
        groups.push_back(std::move(*group));
      }
    }
    return groups;
  }

  std::optional<LineGroup> in_closed_form(const Shape& rows) {
    auto lines = std::make_shared<const Lines>(lines_.only(rows));
    auto found = spectrum_.line_coefficients(*lines, request_);
    closed_form_ = found.has_value();
    if (!found) return std::nullopt;
    return LineGroup{rows, std::move(lines), std::move(*found)};
  }

  // The lines for which `size` nodes are enough, if there are any. The others join `pending`.
  std::optional<LineGroup> on_mesh(const Shape& rows, Index size, std::map<Index, Shape>& pending) {
    Lines lines = lines_.only(rows);
    lines.along = fourier_frequencies(size, size);
    lines.period = size;
    Tensor<double> values = integrand(spectrum_, request_.kind, lines);
    Tensor<Complex> transforms({lines.count(), size / 2 + 1});
    fft_real(values.data(), transforms.data(), values.shape(), 1, 1 / double(size));

    const Shape needs = line_sizes(values, transforms, goal_);
    Shape done, done_rows;
    for (Index i = 0; i < lines.count(); ++i) {
      needs_[rows[i]] = needs[i];
      if (needs[i] > size) {
        pending[rounded_length(needs[i])].push_back(rows[i]);
      } else {
        done.push_back(i);
        done_rows.push_back(rows[i]);
      }
    }
    if (done.empty()) return std::nullopt;
    if (done.size() < rows.size()) {
      lines = lines.only(done);
      values = rows_of(values, done);
    }
    const Index lags = std::min(goal_.max_lag, (size - 1) / 2) + 1;
    Tensor<Complex> coefficients({lines.count(), lags});
    for (Index i = 0; i < lines.count(); ++i) {
      as_array(&coefficients(i, 0), lags) = as_array(&transforms(done[i], 0), lags).conjugate();
    }
    auto shared = std::make_shared<const Lines>(std::move(lines));
    auto gradient = [&spectrum = spectrum_, kind = request_.kind, shared,
                     values = std::move(values)](const Tensor<Complex>& weights) {
      return integrand_gradient(spectrum, kind, *shared, values, at_nodes(weights, shared->size()));
    };
    return LineGroup{done_rows, shared, {std::move(coefficients), std::move(gradient)}};
  }

  // The adjoint of taking coefficients: Re sum_h weights[h] exp(i h lambda) / size at each node.
  static Tensor<double> at_nodes(const Tensor<Complex>& weights, Index size) {
    const Index count = weights.shape(0), lags = std::min(weights.shape(1), (size + 1) / 2);
    Tensor<Complex> half({count, size / 2 + 1});
    for (Index i = 0; i < count; ++i) {
      std::copy_n(&weights(i, 0), lags, &half(i, 0));
      half(i, 0) *= 2;  // The inverse real transform counts every other lag twice.
    }
    Tensor<double> out({count, size});
    fft_to_real(half.data(), out.data(), out.shape(), 1, 0.5 / double(size));
    return out;
  }

  const Spectrum& spectrum_;
  const Request& request_;
  Lines lines_;
  AxisGoal goal_;
  bool closed_form_;
  Shape needs_;  // The length that each line called for when it was last on a mesh.
};

}  // namespace

void check_nodes(double count) {
  if (count <= double(kMostNodes)) return;
  throw LimitError(
      "The model's correlations die out too slowly to be integrated: the mesh would need more than "
      "67,108,864 frequencies. The model is very near a unit root or a zero of its spectrum. "
      "Remove a trend from the data, difference them, or move the parameters further from the "
      "edge.");
}

// A logarithm's errors are absolute.
AxisGoal axis_goal(const Spectrum& spectrum, const Request& request, Index axis) {
  return {spectrum.span()[axis], request.max_lag[axis],
          request.longest.empty() ? 2 * kMostNodes : rounded_length(request.longest[axis]),
          request.accuracy, request.kind != Kind::cepstrum};
}

std::vector<LineGroup> integrate_lines(const Spectrum& spectrum, const Request& request,
                                       Tensor<double> points, Index axis, bool use_closed_form) {
  return LineIntegrator(spectrum, request, {std::move(points), axis, {}, 0}, use_closed_form).all();
}

}  // namespace fieldfit
