#include "fieldfit/solvers/recursion.hpp"

#include <cmath>
#include <limits>
#include <string>

#include "fieldfit/solvers/lag_sums.hpp"
#include "fieldfit/solvers/panel.hpp"
#include "fieldfit/solvers/toeplitz_product.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/linear_algebra.hpp"

namespace fieldfit {
namespace {

constexpr double kMaxWork = 1e12;  // Multiply-adds, as MAX_WORK in Python: about a minute.
// Each entry of the predictor is held three times over, in room that grows by doubling.
constexpr double kCopiesOfPredictor = 8;

// For a predictor that stops short. With these the log-likelihood moves by less than 1e-10.
constexpr double kRootOfRounding = 3e-9;
constexpr double kLeastSpectrum = 0.01;  // Beside the variance.
constexpr Index kWideRow = 24;           // Narrower rows do not repay the correction's FFTs.

// Whether the covariances stay the same, to rounding, when the first axis alone is reversed.
bool is_reversible(const Tensor<double>& table) {
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * table[table.size() / 2];
  for (Index h = 0; h < table.shape(0) / 2; ++h) {
    const double *row = table.slice(h), *image = table.slice(table.shape(0) - 1 - h);
    for (Index k = 0; k < table.slice_size(); ++k) {
      if (!(std::abs(row[k] - image[k]) <= rounding)) return false;
    }
  }
  return true;
}

// The even and the odd fields of a reversible model, in a quarter of the work. Each row of the
// whitened fields has the even part first.
double run_by_parity(const BlockToeplitz& layout, const Whitening<double>& job) {
  const Index w = layout.width(), lines = job.columns * layout.rows();
  double log_det = 0;
  for (const int parity : {1, -1}) {
    const BlockToeplitz half = layout.half(parity);
    const Index width = half.width(), start = parity > 0 ? 0 : w - width;
    const auto weight = [&](Index j) { return half.share(j) * BlockToeplitz::kRootHalf; };
    Reals x(lines * width), white(x.size()), solution(job.solution ? x.size() : 0);
    for (Index i = 0; i < lines; ++i) {
      const double* line = job.x + i * w;
      for (Index j = 0; j < width; ++j) {
        x[i * width + j] = weight(j) * (line[j] + parity * line[w - 1 - j]);
      }
    }
    Whitening<double> part = job;
    part.x = x.data();
    part.stride = layout.rows() * width;
    part.white = white.data();
    part.solution = job.solution ? solution.data() : nullptr;
    log_det += run_recursion(half, part, 2);
    for (Index i = 0; i < lines; ++i) {
      std::copy_n(&white[i * width], width, job.white + i * w + start);
      for (Index j = 0; job.solution && j < width; ++j) {
        job.solution[i * w + j] += weight(j) * solution[i * width + j];
        job.solution[i * w + w - 1 - j] += parity * weight(j) * solution[i * width + j];
      }
    }
  }
  const Index cells = layout.table_size() / layout.table_rows();
  for (Index h = 0; job.inverse_sums && h < layout.table_rows(); ++h) {
    double* row = job.inverse_sums + h * cells;
    for (Index j = 0, k = cells - 1; j < k; ++j, --k) row[j] = row[k] = (row[j] + row[k]) / 2;
  }
  return log_det;
}

// The recursion down the first axis.
Whitened whiten_rows(const Tensor<double>& table, const Tensor<double>& fields,
                     const WhiteningOptions& options) {
  const Shape lattice = lattice_of(fields);
  Shape half = table.shape();
  const Index middle = half[0] / 2, start = middle * table.slice_size();
  half[0] -= middle;
  const auto array = [](bool wanted, const Shape& shape) {
    return wanted ? Tensor<double>(shape) : Tensor<double>();
  };
  Whitened out{0, Tensor<double>(fields.shape()), array(options.solution, fields.shape()),
               array(options.inverse_sums, table.shape()), array(options.variances, lattice)};
  const Whitening<double> job{table.data() + start,
                              fields.data(),
                              fields.shape(0),
                              product(lattice),
                              options.negligible,
                              0,
                              out.white.data(),
                              options.variances ? out.variances.data() : nullptr,
                              options.solution ? out.solution.data() : nullptr,
                              options.inverse_sums ? out.inverse_sums.data() + start : nullptr};
  const BlockToeplitz layout(lattice, half);
  const bool splits = !options.in_order && !options.variances &&
                      layout.width() > Panel<double>::kPacket && is_reversible(table);
  out.log_det = splits ? run_by_parity(layout, job) : run_recursion(layout, job, 1);
  if (options.inverse_sums) {
    Tensor<double>& sums = out.inverse_sums;
    std::reverse_copy(sums.end() - start, sums.end(), sums.begin());
  }
  return out;
}

class RecursionSolver : public Solver {
 public:
  RecursionSolver(const Tensor<double>& data, Shape order)
      : Solver(data.ndim() - 1, data.shape(0)),
        max_lag_(longest_lags(lattice_of(data))),
        order_(std::move(order)),
        data_(transposed(data, after_first(order_))) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    Coefficients<double> covariance = spectrum.coefficients({Kind::covariance, max_lag_});
    const Tensor<double> table = transposed(covariance.values, order_);
    const bool is_short = may_stop_short(spectrum, table[table.size() / 2]);
    WhiteningOptions options{with_gradient || is_short, with_gradient};
    options.negligible = is_short ? kRootOfRounding : 0;
    Whitened found = whiten_rows(table, data_, options);
    Evaluation out{found.log_det, inner_products(found.white), {}};
    if (is_short) correct_forms(table, found.solution, out.gram);
    if (!with_gradient) return out;
    // With a = Sigma^-1 x, the derivatives of log |Sigma| and of x' Sigma^-1 x by gamma(h) are the
    // sums over s of Sigma^-1[s, s + h] and of -a(s) a(s + h).
    out.gradient = [this, solution = std::move(found.solution),
                    sums = std::move(found.inverse_sums),
                    slope = std::move(covariance.gradient)](const Tensor<double>& rows) {
      Tensor<double> weights = lag_sums(combined(rows, solution), max_lag_of(sums.shape()));
      as_array(weights) = as_array(sums) - as_array(weights);
      return slope(transposed(weights, inverse_order(order_)));
    };
    return out;
  }

 private:
  // A predictor that stops at correlations of e leaves an error of order e^2 in log |Sigma|, and in
  // the corrected forms. So half the order gives rounding error, in a third of the time. That pays
  // where the rows are wide and few, and it is safe where F is nowhere far below its mean.
  bool may_stop_short(const Spectrum& spectrum, double variance) const {
    const Index rows = data_.shape(1), width = data_.slice_size() / rows;
    if (width < kWideRow || rows * columns() > 8 * width) return false;
    const Tensor<double> values = spectrum.values(mesh_lines(Shape(ndim(), 8), true));
    return as_array(values).minCoeff() > kLeastSpectrum * variance;
  }

  // For a near Sigma^-1 x, the error of x'a + a'(x - Sigma a) is the square of a's.
  void correct_forms(const Tensor<double>& table, const Tensor<double>& solution,
                     Tensor<double>& gram) const {
    Tensor<double> residuals = ToeplitzProduct(lattice_of(data_), table).apply(solution);
    as_array(residuals) = as_array(data_) - as_array(residuals);
    add_lower_product(as_matrix(gram), 1, as_matrix(solution), Op::plain, as_matrix(residuals),
                      Op::transpose);
    mirror_lower(as_matrix(gram));
  }

  Shape max_lag_, order_;
  Tensor<double> data_;  // With its axes in that order.
};

}  // namespace

Shape lattice_of(const Tensor<double>& fields) {
  return {fields.shape().begin() + 1, fields.shape().end()};
}

Shape after_first(const Shape& order) {
  Shape shifted{0};
  for (const Index axis : order) shifted.push_back(axis + 1);
  return shifted;
}

Shape longest_first(const Shape& lattice) {
  Shape order(lattice.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) {
    return std::pair(-lattice[a], a) < std::pair(-lattice[b], b);
  });
  return order;
}

LimitError singular_model() {
  return LimitError(
      "The model's covariance matrix is singular to working precision. Move the parameters away "
      "from the edge of the valid region, or add WhiteNoise().");
}

LimitError unsettled_predictor(Index width, Index max_order) {
  return LimitError("The predictor of rows of " + std::to_string(width) +
                    " sites had not settled after " + std::to_string(max_order) +
                    " rows, which is the limit of the block recursion. Use part of the field.");
}

template <typename T>
double run_recursion(const BlockToeplitz& layout, Whitening<T> job, Index batch) {
  const auto width = double(layout.width());
  const double block_bytes = kCopiesOfPredictor * sizeof(T) * width * width;
  check_memory(block_bytes, "The block recursion", "Use part of the field.");
  job.max_order = Index(std::min(std::sqrt(kMaxWork / (double(batch) * width * width * width)),
                                 memory_limit() / block_bytes));
  return layout.width() == 1 ? levinson(layout, job) : block_recursion(layout, job);
}

template double run_recursion(const BlockToeplitz&, Whitening<double>, Index);
template double run_recursion(const BlockToeplitz&, Whitening<Complex>, Index);

Whitened whiten_lattice(const Tensor<double>& table, const Tensor<double>& fields,
                        const WhiteningOptions& options) {
  const Shape order = longest_first(lattice_of(fields)), back = inverse_order(order);
  if (options.in_order || std::is_sorted(order.begin(), order.end())) {
    return whiten_rows(table, fields, options);
  }
  Whitened out =
      whiten_rows(transposed(table, order), transposed(fields, after_first(order)), options);
  out.white = transposed(out.white, after_first(back));
  if (options.solution) out.solution = transposed(out.solution, after_first(back));
  if (options.inverse_sums) out.inverse_sums = transposed(out.inverse_sums, back);
  if (options.variances) out.variances = transposed(out.variances, back);
  return out;
}

Tensor<double> inner_products(const Tensor<double>& fields) {
  Tensor<double> gram({fields.shape(0), fields.shape(0)});
  if (fields.size() == 0) return gram;
  if (fields.shape(0) <= Panel<double>::kPacket) {  // Too few to repay a matrix product's packing.
    const auto rows = as_matrix(fields);
    for (Index a = 0; a < rows.rows(); ++a) {
      for (Index b = 0; b <= a; ++b) gram(a, b) = gram(b, a) = rows.row(a).dot(rows.row(b));
    }
    return gram;
  }
  add_lower_product(as_matrix(gram), 1, as_matrix(fields), Op::plain, as_matrix(fields),
                    Op::transpose);
  mirror_lower(as_matrix(gram));
  return gram;
}

template <typename T>
Tensor<T> combined(const Tensor<double>& rows, const Tensor<T>& fields) {
  Shape shape = fields.shape();
  shape[0] = rows.shape(0);
  Tensor<T> out(shape);
  const Index size = fields.slice_size();
  for (Index r = 0; r < rows.shape(0); ++r) {
    T* sum = out.slice(r);
    for (Index column = 0; column < fields.shape(0); ++column) {
      const double weight = rows(r, column);
      const T* field = fields.slice(column);
      for (Index i = 0; weight != 0 && i < size; ++i) sum[i] += weight * field[i];
    }
  }
  return out;
}

template Tensor<double> combined(const Tensor<double>&, const Tensor<double>&);
template Tensor<Complex> combined(const Tensor<double>&, const Tensor<Complex>&);

std::shared_ptr<Solver> recursion_solver(const Tensor<double>& data, Index axis) {
  Shape order(data.ndim() - 1);
  std::iota(order.begin(), order.end(), 0);
  std::swap(order[0], order[axis]);
  return std::make_shared<RecursionSolver>(data, order);
}

}  // namespace fieldfit
