#include "fieldfit/solvers/whittle.hpp"

#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kNodesPerTask = 1 << 12;
constexpr double kLeastLevel = 1e-300;  // A zero of the spectrum makes the criterion huge, not NaN.

// The sum of r_a r_b tables[a, b] over the rows r and the pairs of columns.
Tensor<double> mixed(const Tensor<double>& tables, const Tensor<double>& rows, const Shape& shape) {
  const Index columns = rows.shape(1);
  Tensor<double> out(shape);
  for (Index pair = 0; pair < columns * columns; ++pair) {
    const double mix = as_matrix(rows).col(pair / columns).dot(as_matrix(rows).col(pair % columns));
    as_array(out) += mix * as_array(&tables[pair * out.size()], out.size());
  }
  return out;
}

class MeshWhittle final : public Solver {
 public:
  MeshWhittle(const Shape& mesh, Reals weights, Tensor<double> periodograms,
              std::shared_ptr<const ExpectedPeriodogram> expected)
      : Solver(Index(mesh.size()), periodograms.shape(0)),
        mesh_(mesh),
        lines_(mesh_lines(mesh, true)),
        weights_(std::move(weights)),
        periodograms_(std::move(periodograms)),
        expected_(std::move(expected)) {}

  Evaluation evaluate(const Spectrum& spectrum, bool /*with_gradient*/) const override {
    Coefficients<double> levels = levels_of(spectrum);
    const Index nodes = levels.values.size(), pairs = columns() * columns();
    Tensor<double> inverse = std::move(levels.values);
    Tensor<double> by_task({(nodes + kNodesPerTask - 1) / kNodesPerTask, pairs + 1});
    parallel_ranges(
        nodes, kNodesPerTask, double(nodes * (20 + pairs)), [&](Index begin, Index end) {
          auto part = as_array(&inverse[begin], end - begin);
          part = part.max(kLeastLevel).inverse();
          double* sums = by_task.slice(begin / kNodesPerTask);
          for (Index pair = 0; pair < pairs; ++pair) {
            sums[pair] = (as_array(&periodograms_[pair * nodes + begin], part.size()) * part).sum();
          }
          sums[pairs] = -(as_array(&weights_[begin], part.size()) * part.log()).sum();
        });
    const Eigen::RowVectorXd sums = as_matrix(by_task).colwise().sum();

    auto gradient = [this, inverse = std::move(inverse),
                     by_level = std::move(levels.gradient)](const Tensor<double>& rows) {
      Tensor<double> slopes = mixed(periodograms_, rows, inverse.shape());
      as_array(slopes) =
          (as_array(weights_) - as_array(slopes) * as_array(inverse)) * as_array(inverse);
      return by_level(slopes);
    };
    return {sums[pairs], Tensor<double>({columns(), columns()}, sums.data()), std::move(gradient)};
  }

 private:
  Coefficients<double> levels_of(const Spectrum& spectrum) const {
    if (expected_) return expected_->on(spectrum, mesh_);
    return {spectrum.values(lines_), [this, &spectrum](const Tensor<double>& weights) {
              return spectrum.gradient(lines_, weights);
            }};
  }

  Shape mesh_;
  Lines lines_;
  Reals weights_;
  Tensor<double> periodograms_;
  std::shared_ptr<const ExpectedPeriodogram> expected_;
};

class IntegralWhittle final : public Solver {
 public:
  IntegralWhittle(const Shape& lattice, Tensor<double> products, double accuracy)
      : Solver(Index(lattice.size()), products.shape(0)),
        lattice_(lattice),
        products_(std::move(products)),
        accuracy_(accuracy) {}

  Evaluation evaluate(const Spectrum& spectrum, bool /*with_gradient*/) const override {
    auto cepstrum = spectrum.coefficients({Kind::cepstrum, Shape(ndim(), 0), accuracy_});
    auto precision = spectrum.coefficients({Kind::precision, longest_lags(lattice_), accuracy_});
    const Shape read(products_.shape().begin() + 2, products_.shape().end());
    const Shape found = max_lag_of(precision.values.shape());
    const Tensor<double> used = resize_lags(precision.values, max_lag_of(read));
    Tensor<double> omitted = resize_lags(used, found);
    as_array(omitted) = (as_array(precision.values) - as_array(omitted)).abs();

    Tensor<double> gram({columns(), columns()});
    for (Index pair = 0; pair < gram.size(); ++pair) {
      gram[pair] = (as_array(&products_[pair * used.size()], used.size()) * as_array(used)).sum();
    }
    const auto sites = double(product(lattice_));
    auto gradient = [this, read, found, sites, by_mean = std::move(cepstrum.gradient),
                     by_lag = std::move(precision.gradient)](const Tensor<double>& rows) {
      Reals total = by_lag(resize_lags(mixed(products_, rows, read), found));
      const Reals of_log_det = by_mean(Tensor<double>(Shape(ndim(), 1), &sites));
      as_array(total) += as_array(of_log_det);
      return total;
    };
    return {sites * cepstrum.values[0], std::move(gram), std::move(gradient),
            as_array(omitted).sum() / used[used.size() / 2]};
  }

 private:
  Shape lattice_;
  Tensor<double> products_;
  double accuracy_;
};

}  // namespace

std::shared_ptr<Solver> mesh_whittle(const Shape& mesh, Reals weights, Tensor<double> periodograms,
                                     std::shared_ptr<const ExpectedPeriodogram> expected) {
  return std::make_shared<MeshWhittle>(mesh, std::move(weights), std::move(periodograms),
                                       std::move(expected));
}

std::shared_ptr<Solver> integral_whittle(const Shape& lattice, Tensor<double> products,
                                         double accuracy) {
  return std::make_shared<IntegralWhittle>(lattice, std::move(products), accuracy);
}

}  // namespace fieldfit
