// A cylinder with several exact axes is a small complex lattice at each frequency, for the block
// recursion.
#include "fieldfit/solvers/cylinder.hpp"
#include "fieldfit/solvers/panel.hpp"
#include "fieldfit/solvers/recursion.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

// Subtracts the sums over r and s of conj(fields[r, s + h]) fields[r, s] from a table.
void subtract_lag_sums(const BlockToeplitz& layout, const Tensor<Complex>& fields, Complex* table) {
  const Index n = layout.rows(), w = layout.width();
  Panel<Complex> rows(n, w), sums(w, w);
  Buffer<Complex> conjugates(n * w);
  for (Index r = 0; r < fields.shape(0); ++r) {
    const Complex* field = fields.slice(r);
    for (Index u = 0; u < n; ++u) std::copy_n(field + u * w, w, rows[u]);
    for (Index s = 0; s < n * w; ++s) conjugates[s] = std::conj(field[s]);
    for (Index h = 0; h < layout.table_rows(); ++h) {
      sums.set_zero();
      add_panel_product(sums[0], -1, {&conjugates[h * w], 1, w}, rows[0], w, n - h, sums.step());
      for (Index j = 0; j < w; ++j) layout.add_row(sums[j], h, j, table);
    }
  }
}

class Edge : public Term {
 public:
  Edge(const Cylinder& cylinder, const Tensor<double>& data)
      : cylinder_(cylinder),
        columns_(data.shape(0)),
        sites_(product(cylinder.exact_sides())),
        shares_(cylinder.shares()) {
    if (columns_ == 0) {
      const Index along = product(cylinder.sides) / sites_;
      for (double& share : shares_) share *= double(along);
    } else {
      x_ = transposed(cylinder.transform_fields(data), {1, 0});
    }
  }

  TermValue evaluate(Covariances& covariances, double negligible,
                     bool with_gradient) const override {
    Covariances::Partial partial = covariances.on(cylinder_);
    const Tensor<Complex> tables = transposed(partial.values, {1, 0});
    const BlockToeplitz layout(cylinder_.exact_sides(), partial.lags);
    const Index frequencies = tables.shape(0);
    const bool keeps_sums = with_gradient && columns_ == 0;
    Tensor<Complex> solutions({frequencies, with_gradient ? columns_ * sites_ : 0});
    Tensor<Complex> sums({frequencies, keeps_sums ? layout.table_size() : 0});
    Tensor<double> values({frequencies, std::max<Index>(columns_ * columns_, 1)});
    for_frequencies(layout, [&](Index f) {
      Tensor<Complex> white({columns_, sites_});
      const Whitening<Complex> job{tables.slice(f),
                                   x_.slice(f),
                                   columns_,
                                   sites_,
                                   negligible,
                                   0,
                                   white.data(),
                                   nullptr,
                                   with_gradient ? solutions.slice(f) : nullptr,
                                   keeps_sums ? sums.slice(f) : nullptr};
      values(f, 0) = run_recursion(layout, job, frequencies);
      const Tensor<double> parts({columns_, 2 * sites_}, reinterpret_cast<double*>(white.data()));
      std::copy_n(inner_products(parts).data(), columns_ * columns_, values.slice(f));
    });
    TermValue out{0, Tensor<double>({columns_, columns_}), {}};
    double* totals = columns_ == 0 ? &out.log_det : out.gram.data();
    for (Index f = 0; f < frequencies; ++f) {
      for (Index i = 0; i < values.shape(1); ++i) totals[i] += shares_[f] * values(f, i);
    }
    if (!with_gradient) return out;
    out.add_gradient = [this, layout, solutions = std::move(solutions), sums = std::move(sums),
                        add = std::move(partial.add_weights)](const Tensor<double>& rows,
                                                              double sign) {
      Tensor<Complex> weights =
          columns_ == 0 ? sums : Tensor<Complex>({sums.shape(0), layout.table_size()});
      const Index first_row = layout.table_size() / layout.table_rows();
      for_frequencies(layout, [&](Index f) {
        Complex* table = weights.slice(f);
        if (columns_ > 0) {
          const Tensor<Complex> fields({columns_, sites_}, solutions.slice(f));
          subtract_lag_sums(layout, combined(rows, fields), table);
        }
        // The table leaves out the mirror images of its later rows.
        for (Index i = 0; i < layout.table_size(); ++i) {
          table[i] *= (i < first_row ? 1 : 2) * sign * shares_[f];
        }
      });
      add(transposed(weights, {1, 0}));
    };
    return out;
  }

 private:
  void for_frequencies(const BlockToeplitz& layout, const std::function<void(Index)>& task) const {
    const double each = double(sites_) * double(sites_) * double(layout.width() + columns_);
    parallel_for(Index(shares_.size()), double(shares_.size()) * each, task);
  }

  Cylinder cylinder_;
  Index columns_, sites_;
  Reals shares_;
  Tensor<Complex> x_;  // (frequencies, columns * sites)
};

}  // namespace

std::unique_ptr<Term> edge_term(const Cylinder& cylinder, const Tensor<double>& data) {
  return std::make_unique<Edge>(cylinder, data);
}

}  // namespace fieldfit
