#include "fieldfit/search/scoring.hpp"

#include <cmath>

#include "fieldfit/search/whitening.hpp"
#include "fieldfit/support/linear_algebra.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// Scoring stops when a step would gain less than this: a squared distance in standard errors. The
// criterion's minimum is itself about half a standard error from the likelihood's maximum.
constexpr double kTolerance = 0.01;
constexpr int kMostSteps = 40;
constexpr int kMostHalvings = 10;
// One step may change log F by this root mean square, and a logarithm by twice as much. Over such
// a distance the information still describes the criterion.
constexpr double kTrustRadius = 0.5;

// A point of a search. Arrays are over the nodes.
struct Iterate {
  Reals x;
  Mapped mapped;
  std::shared_ptr<Spectrum> spectrum;
  Reals margins;
  Reals inverse, logarithm;  // 1 / F before the scale is applied, and log F after.
  double scale = 1, value = 0;
  double gain = 0;  // Since the guess.

  Start as_start() const { return {mapped.parameters, scale, value, gain}; }
};

class Scorer {
 public:
  Scorer(const Periodogram& periodogram, const Spectrum& family, const Scoring& scoring)
      : periodogram_(periodogram),
        family_(family),
        scoring_(scoring),
        lines_(mesh_lines(periodogram.mesh, true)),
        sites_(as_array(periodogram.weights).sum()) {}

  // The end of a search from a guess. It stops early on joining one of the `known` minima. The
  // points on the way are added to `path`.
  std::optional<Iterate> descend(const Reals& guess, const std::vector<Iterate>& known,
                                 std::vector<Start>& path) const {
    std::optional<Iterate> point = evaluate(guess, to_coordinates(scoring_.moving, guess), nullptr);
    for (int count = 0; point && count < kMostSteps && !point->x.empty(); ++count) {
      poll_interrupt();
      path.push_back(point->as_start());
      const auto is_same = [&](const Iterate& other) {
        return other.value < point->value && are_alike(other, *point);
      };
      if (std::any_of(known.begin(), known.end(), is_same)) break;
      const std::optional<Reals> step = scoring_step(*point);
      std::optional<Iterate> next = step ? backtrack(*point, *step) : std::nullopt;
      if (!next) break;
      const double gain = point->value - next->value;
      next->gain = point->gain + gain;
      point = std::move(next);
      if (gain < kTolerance) break;
    }
    return point;
  }

  // Whether two spectra are within a standard error: half the summed squares of the difference of
  // their logarithms is about a squared z-score.
  bool are_alike(const Iterate& a, const Iterate& b) const {
    const auto difference = as_array(a.logarithm) - as_array(b.logarithm);
    return (as_array(periodogram_.weights) * difference.square()).sum() < 2;
  }

 private:
  // None if the criterion is not finite, or if the point is too near an edge for a step `from`.
  std::optional<Iterate> evaluate(const Reals& parameters, Reals x, const Iterate* from) const {
    Iterate point;
    point.mapped = from_coordinates(scoring_.moving, parameters, x);
    point.x = std::move(x);
    point.spectrum = family_.with_parameters(point.mapped.parameters);
    for (const Margin& margin : point.spectrum->margins(scoring_.free)) {
      const std::size_t i = point.margins.size();
      if (from && !(margin.value >= std::min(scoring_.clearance, from->margins[i]))) {
        return std::nullopt;
      }
      point.margins.push_back(margin.value);
    }
    const Tensor<double> values = point.spectrum->values(lines_);
    const auto weights = as_array(periodogram_.weights);
    point.inverse.resize(values.size());
    point.logarithm.resize(values.size());
    as_array(point.inverse) = as_array(values).inverse();
    const double form =
        (weights * as_array(periodogram_.ordinates) * as_array(point.inverse)).sum();
    point.scale = scoring_.scaled ? form / sites_ : 1;
    as_array(point.logarithm) = (point.scale * as_array(values)).log();
    point.value = (weights * as_array(point.logarithm)).sum() + form / point.scale;
    if (!(form > 0) || !std::isfinite(point.value)) return std::nullopt;
    return point;
  }

  // With d = d log F / dx, the gradient is the weighted sum of d (1 - I / F), and the information
  // that of d d'. Solving for the scale takes the weighted mean out of d. There is no step once the
  // Newton decrement is within the tolerance.
  std::optional<Reals> scoring_step(const Iterate& point) const {
    const auto count = Index(point.x.size()), nodes = Index(point.inverse.size());
    const auto weights = as_array(periodogram_.weights), inverse = as_array(point.inverse);
    const Eigen::ArrayXd roots = weights.sqrt();
    const Eigen::ArrayXd misfit =
        weights * (1 - as_array(periodogram_.ordinates) * inverse / point.scale);
    const Tensor<double> slopes = point.spectrum->slopes(lines_);
    Tensor<double> rows({count, nodes}), information({count, count});
    Reals gradient(count);
    for (Index i = 0; i < count; ++i) {
      auto row = as_array(rows.slice(i), nodes);
      row = as_array(slopes.slice(scoring_.moving[i].place), nodes) * inverse;
      if (scoring_.scaled) row -= (weights * row).sum() / sites_;
      const double slope = (row * misfit).sum();
      gradient[i] = slope * point.mapped.slopes[i];
      row *= roots * point.mapped.slopes[i];
      // At a turning point of the coordinates, this is all the curvature that there is.
      information(i, i) = std::abs(slope * point.mapped.bends[i]);
    }
    add_lower_product(as_matrix(information), 1, as_matrix(rows), Op::plain, as_matrix(rows),
                      Op::transpose);
    const auto root = whitening(std::move(information), std::min(1 / sites_, 1e-3));
    if (!root) return std::nullopt;

    Reals z(count), step(count);
    for (Index i = 0; i < count; ++i) {
      as_array(z) += gradient[i] * as_array(root->slice(i), count);
    }
    const double squared_length = as_array(z).square().sum();
    if (!(squared_length / 2 > kTolerance)) return std::nullopt;
    double length = std::sqrt(squared_length / sites_);
    for (Index i = 0; i < count; ++i) {
      step[i] = -(as_array(root->slice(i), count) * as_array(z)).sum();
      if (scoring_.moving[i].is_logarithm()) length = std::max(length, std::abs(step[i]) / 2);
    }
    if (length > kTrustRadius) as_array(step) *= kTrustRadius / length;
    return step;
  }

  // The first of the step, its half, its quarter and so on that lowers the criterion.
  std::optional<Iterate> backtrack(const Iterate& from, Reals step) const {
    for (int count = 0; count < kMostHalvings; ++count, as_array(step) /= 2) {
      Reals x = from.x;
      as_array(x) += as_array(step);
      try {
        std::optional<Iterate> next = evaluate(from.mapped.parameters, std::move(x), &from);
        if (next && next->value < from.value) return next;
      } catch (const LimitError&) {
        continue;  // A spectrum that is out of range counts as one outside the valid region.
      }
    }
    return std::nullopt;
  }

  const Periodogram& periodogram_;
  const Spectrum& family_;
  const Scoring& scoring_;
  Lines lines_;
  double sites_;
};

}  // namespace

std::vector<Start> whittle_minima(const Periodogram& periodogram, const Spectrum& family,
                                  const std::vector<Reals>& guesses, const Scoring& scoring) {
  const Scorer scorer(periodogram, family, scoring);
  std::vector<Iterate> ends;
  std::vector<Start> path;
  for (const Reals& guess : guesses) {
    if (auto end = scorer.descend(guess, ends, path)) ends.push_back(std::move(*end));
  }
  std::sort(ends.begin(), ends.end(),
            [](const Iterate& a, const Iterate& b) { return a.value < b.value; });
  std::vector<Start> starts;
  for (auto end = ends.begin(); end != ends.end(); ++end) {
    const auto is_same = [&](const Iterate& lower) { return scorer.are_alike(lower, *end); };
    if (end->value > ends[0].value + scoring.lead) break;
    if (std::any_of(ends.begin(), end, is_same)) continue;
    starts.push_back(end->as_start());
  }
  if (guesses.size() < 2 || starts.empty()) return starts;

  // A point with nearly the least value, yet far from every start, lies on a ridge. The likelihood
  // may have maxima along it that Whittle's criterion lacks.
  for (const Start& point : path) {
    const auto is_far = [&](const Start& start) {
      return std::any_of(scoring.moving.begin(), scoring.moving.end(), [&](const Moving& each) {
        const double distance = point.parameters[each.place] - start.parameters[each.place];
        return std::isinf(each.low) && std::isinf(each.high) && std::abs(distance) > scoring.apart;
      });
    };
    if (point.value < starts[0].value + scoring.lead &&
        std::all_of(starts.begin(), starts.end(), is_far)) {
      starts.push_back(point);
    }
  }
  return starts;
}

}  // namespace fieldfit
