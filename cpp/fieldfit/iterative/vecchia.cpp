// Vecchia's likelihood, of a whole lattice or tile by tile.
#include "fieldfit/iterative/columns.hpp"
#include "fieldfit/iterative/filter.hpp"
#include "fieldfit/iterative/solvers.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

class Vecchia final : public Solver {
 public:
  Vecchia(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data, double weight)
      : Solver(data.ndim() - 1, data.shape(0)),
        neighbourhoods_(std::move(neighbourhoods)),
        data_(packed(data)),
        weight_(weight) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    auto table = spectrum.coefficients({Kind::covariance, neighbourhoods_->max_lag});
    Filter filter(neighbourhoods_, table.values, 0);
    Packs white(data_.size());
    for (std::size_t i = 0; i < white.size(); ++i) filter.apply(data_[i], white[i]);
    Evaluation out{
        weight_ * filter.log_det(), inner_products(white, columns(), white, columns()), {}};
    as_array(out.gram) *= weight_;
    if (!with_gradient) return out;
    out.gradient = [this, table = std::move(table), filter = std::move(filter),
                    white = std::move(white)](const Tensor<double>& rows) {
      // The sum of r' G r over the rows is the sum over a of (L x_a)' (L y_a), for y = rows' rows
      // x.
      Tensor<double> mixes({columns(), columns()}), slopes = filter.zero_slopes();
      as_matrix(mixes) = as_matrix(rows).transpose().lazyProduct(as_matrix(rows));
      for (Index pack = 0; pack < Index(white.size()); ++pack) {
        filter.add_slopes(Lanes{} + 2.0, combinations(mixes, pack, white), data_[pack], slopes);
      }
      Reals gradient =
          table.gradient(filter.table_weights(slopes, max_lag_of(table.values.shape())));
      as_array(gradient) *= weight_;
      return gradient;
    };
    return out;
  }

 private:
  NeighbourhoodsPtr neighbourhoods_;
  Packs data_;
  double weight_;
};

class Tiled final : public Solver {
 public:
  Tiled(Index ndim, Tensor<double> rows, Index tiles,
        std::function<std::shared_ptr<Solver>(Index)> make)
      : Solver(ndim, rows.shape(1)),
        rows_(std::move(rows)),
        tiles_(tiles),
        make_(std::move(make)) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    Evaluation out{0.0, Tensor<double>({columns(), columns()}), {}};
    Reals total(spectrum.parameter_count());
    for (Index tile = 0; tile < tiles_; ++tile) {
      const std::shared_ptr<Solver> solver = make_(tile);
      const Evaluation part = solver->evaluate(spectrum, with_gradient);
      out.log_det += part.log_det;
      as_array(out.gram) += as_array(part.gram);
      if (!with_gradient) continue;
      const Reals gradient = part.gradient(rows_);
      as_array(total) += as_array(gradient);
    }
    out.gradient = [total = std::move(total)](const Tensor<double>& /*rows*/) { return total; };
    return out;
  }

 private:
  Tensor<double> rows_;
  Index tiles_;
  std::function<std::shared_ptr<Solver>(Index)> make_;
};

}  // namespace

std::shared_ptr<Solver> vecchia_solver(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data,
                                       double weight) {
  return std::make_shared<Vecchia>(std::move(neighbourhoods), data, weight);
}

std::shared_ptr<Solver> tiled_solver(Index ndim, Tensor<double> rows, Index tiles,
                                     std::function<std::shared_ptr<Solver>(Index)> make) {
  return std::make_shared<Tiled>(ndim, std::move(rows), tiles, std::move(make));
}

}  // namespace fieldfit
