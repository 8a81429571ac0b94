#include "fieldfit/solvers/trimmed.hpp"

#include <array>
#include <cmath>
#include <stdexcept>

#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/solvers/windowed_whitener.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// The step of a central difference changes log F by this much in root mean square: about the cube
// root of the rounding error. It is also at most this share of the way to the edge of the valid
// region, where the likelihood has a pole.
constexpr double kStep = 3e-6, kShareOfMargin = 3e-3;
// The derivatives of log F are sampled on so many lines of frequencies, with so many nodes in all.
constexpr Index kLines = 8, kNodes = 256;

// The derivatives of log F, of shape (parameters, kLines, kNodes / kLines). On each axis the
// frequencies are multiples of an irrational turn, which spread evenly and miss any zero of F.
Tensor<double> log_slopes(const Spectrum& spectrum) {
  const auto frequency = [](Index axis, Index multiple) {
    constexpr std::array<double, 4> kPrimes{2, 3, 5, 7};
    const double turns = double(multiple + 1) * std::sqrt(kPrimes.at(axis));
    return 2 * kPi * (turns - std::round(turns));
  };
  Lines lines{Tensor<double>({kLines, spectrum.ndim()}), 0, {}};
  for (Index node = 0; node < kNodes / kLines; ++node) lines.along.push_back(frequency(0, node));
  for (Index line = 0; line < kLines; ++line) {
    for (Index axis = 1; axis < spectrum.ndim(); ++axis) {
      lines.points(line, axis) = frequency(axis, line);
    }
  }
  const Tensor<double> values = spectrum.values(lines);
  Tensor<double> slopes = spectrum.slopes(lines);
  for (Index i = 0; i < slopes.size(); ++i) {
    slopes[i] = values[i % kNodes] > 0 ? slopes[i] / values[i % kNodes] : 0;
  }
  return slopes;
}

class Trimmed : public Solver {
 public:
  Trimmed(std::vector<TrimmedPiece> pieces, const Shape& margins, double negligible, Mask free,
          std::shared_ptr<const Solver> whole)
      : Solver(Index(margins.size()), whole ? whole->columns() : pieces.at(0).data.shape(0)),
        max_lag_(margins.size()),
        free_(std::move(free)),
        whole_(std::move(whole)) {
    for (auto& [data, low, high] : pieces) {
      const Shape part(data.shape().begin() + 1, data.shape().end()), strides = strides_of(part);
      const WindowedWhitener whitener(part, margins, negligible);
      Shape box;
      for (Index axis = 0; axis < ndim(); ++axis) {
        box.push_back(high[axis] - low[axis]);
        max_lag_[axis] = std::max(max_lag_[axis], whitener.window()[axis] - 1);
      }
      Shape cells = offsets_of(box, strides);
      const Index corner = std::inner_product(low.begin(), low.end(), strides.begin(), Index{0});
      for (Index& cell : cells) cell += corner;
      sites_ += Index(cells.size());
      pieces_.push_back({std::move(data), whitener, std::move(cells)});
    }
  }

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    if (spectrum.parameter_count() != Index(free_.size())) {
      throw std::invalid_argument("the spectrum has other parameters");
    }
    Tensor<double> identity({columns(), columns()});
    as_matrix(identity).setIdentity();
    Evaluation own = sums(spectrum, identity);
    own.gradient = [this, &spectrum, gram = own.gram](const Tensor<double>& rows) {
      return differences(spectrum, rows, gram);
    };
    if (!whole_) return own;
    Evaluation out = whole_->evaluate(spectrum, with_gradient);
    out.log_det -= own.log_det;
    as_array(out.gram) -= as_array(own.gram);
    out.gradient = [first = std::move(out.gradient),
                    second = std::move(own.gradient)](const Tensor<double>& rows) {
      Reals gradient = first(rows);
      const Reals part = second(rows);
      as_array(gradient) -= as_array(part);
      return gradient;
    };
    return out;
  }

 private:
  struct Piece {
    Tensor<double> data;
    WindowedWhitener whitener;
    Shape cells;  // Those whose innovations count.
  };

  // The sums for these combinations of the columns.
  Evaluation sums(const Spectrum& spectrum, const Tensor<double>& rows) const {
    const Index count = rows.shape(0);
    const Tensor<double> table = spectrum.coefficients({Kind::covariance, max_lag_}).values;
    Evaluation out{0.0, Tensor<double>({count, count}), {}};
    for (const auto& [data, whitener, cells] : pieces_) {
      const auto found = whitener.whiten(table, combined(rows, data));
      if (!found) throw singular_model();
      Tensor<double> kept({count, Index(cells.size())}), logs({Index(cells.size())});
      for (Index i = 0; i < logs.size(); ++i) {
        logs[i] = std::log(found->variances[cells[i]]);
        for (Index r = 0; r < count; ++r) kept(r, i) = found->white.slice(r)[cells[i]];
      }
      out.log_det += as_array(logs).sum();
      const Tensor<double> products = inner_products(kept);
      as_array(out.gram) += as_array(products);
    }
    return out;
  }

  Reals differences(const Spectrum& spectrum, const Tensor<double>& rows,
                    const Tensor<double>& gram) const {
    const Tensor<double> slopes = log_slopes(spectrum);
    const std::vector<Margin> margins = spectrum.margins(free_);
    const double form =
        as_matrix(rows).lazyProduct(as_matrix(gram)).cwiseProduct(as_matrix(rows)).sum();
    Reals gradient(free_.size());
    // Each site costs a whitening at least a thousand multiply-adds.
    parallel_for(Index(free_.size()), 1e3 * double(sites_ * Index(free_.size())), [&](Index p) {
      if (!free_[p]) return;
      const auto slope = as_array(slopes.slice(p), kNodes);
      const double size = std::sqrt(slope.square().mean());
      // If the parameter only scales F, then it scales every variance too.
      if (slope.maxCoeff() - slope.minCoeff() <= 1e-13 * size) {
        gradient[p] = slope[0] * (double(sites_) - form);
        return;
      }
      double step = kStep / size;
      for (const Margin& margin : margins) {
        const double distance = margin.value / std::abs(margin.gradient[p]);
        if (distance > 0) step = std::min(step, kShareOfMargin * distance);
      }
      const auto value_at = [&](double parameter) {
        Reals parameters = spectrum.parameters();
        parameters[p] = parameter;
        const Evaluation there = sums(*spectrum.with_parameters(parameters), rows);
        return there.log_det + as_matrix(there.gram).trace();
      };
      const double above = spectrum.parameters()[p] + step, below = spectrum.parameters()[p] - step;
      gradient[p] = (value_at(above) - value_at(below)) / (above - below);
    });
    return gradient;
  }

  std::vector<Piece> pieces_;
  Shape max_lag_;
  Index sites_ = 0;
  Mask free_;
  std::shared_ptr<const Solver> whole_;
};

}  // namespace

std::shared_ptr<Solver> trimmed_likelihood(std::vector<TrimmedPiece> pieces, const Shape& margins,
                                           double negligible, Mask free,
                                           std::shared_ptr<const Solver> whole) {
  return std::make_shared<Trimmed>(std::move(pieces), margins, negligible, std::move(free),
                                   std::move(whole));
}

}  // namespace fieldfit
