// The exact likelihood by conjugate gradients and random probes. solvers.hpp has the identities.
#include <cmath>

#include "fieldfit/iterative/average_information.hpp"
#include "fieldfit/iterative/filtered_system.hpp"
#include "fieldfit/iterative/signs.hpp"
#include "fieldfit/iterative/solvers.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

// The probes' estimate of tr A, for A = log B - B + I, with its variance.
class TraceEstimate {
 public:
  void add(const Quadrature& rule) {
    ++probes_;
    for (std::size_t j = 0; j < rule.nodes.size(); ++j) {
      const double node = rule.nodes[j];
      if (!(node > 0)) throw stalled();
      const double value = std::log(node) - (node - 1);
      sum_ += rule.weights[j] * value;
      // A node stands for at least one eigenvalue, even if this probe all but missed it.
      squares_ += std::max(rule.weights[j], 1.0) * value * value;
      lowest_ = std::min(lowest_, node);
      highest_ = std::max(highest_, node);
    }
  }

  double mean() const { return sum_ / probes_; }
  double condition() const { return highest_ / lowest_; }

  // One probe's variance is twice the sum of squares of A off its diagonal. The mean of |A z|^2
  // gives the whole sum, far more steadily than the scatter of a few probes would. The diagonal's
  // part is least if its entries are equal.
  double spread(double sites) const {
    return std::sqrt(2 * std::max(squares_ / probes_ - mean() * mean() / sites, 0.0) / probes_);
  }

 private:
  double probes_ = 0, sum_ = 0, squares_ = 0, lowest_ = 1, highest_ = 1;
};

// Derivatives of quadratic forms, by the filter's weights and by the eigenvalues of Sigma.
class Derivatives {
 public:
  explicit Derivatives(const FilteredSystem& system)
      : system_(system),
        slopes_(system.filter.zero_slopes()),
        power_(system.covariance.zero_power()) {}

  // Adds those of factors * v' B v, with v held.
  void add_filtered_form(const Lanes& factors, const LaneField& v,
                         FilteredSystem::Workspace& workspace) {
    power_.factors = factors;
    system_.filter.apply_transposed(v, workspace.spread);
    system_.covariance.apply(workspace.spread, workspace.transform, &power_);
    system_.filter.add_slopes(2 * factors, v, workspace.spread, slopes_);
  }

  // Adds those of x' Sigma^-1 x, which are -a' dSigma a for a = L' solution.
  void add_inverse_form(const LaneField& solution, FilteredSystem::Workspace& workspace) {
    power_.factors = Lanes{} - 1.0;
    system_.filter.apply_transposed(solution, workspace.spread);
    system_.covariance.add_power(workspace.spread, workspace.transform, power_);
  }

  // Their sum by each entry of the table, with the derivative of -log |L' L|. It ends their use.
  Tensor<double> table_weights() {
    Tensor<double> weights = system_.covariance.table_weights(std::move(power_));
    const Tensor<double> own = system_.filter.table_weights(slopes_, max_lag_of(weights.shape()));
    as_array(weights) += as_array(own);
    return weights;
  }

 private:
  const FilteredSystem& system_;
  Tensor<double> slopes_;
  LaneProduct::Power power_;
};

// What the gradient needs of an evaluation.
struct State {
  State(const NeighbourhoodsPtr& neighbourhoods, const Spectrum& spectrum)
      : table(spectrum.coefficients({Kind::covariance, longest_lags(neighbourhoods->lattice)})),
        system(neighbourhoods, table.values, 0) {}

  Coefficients<double> table;
  FilteredSystem system;
  std::optional<Derivatives> derivatives;
  Packs solutions;
};

// The columns and then the probes fill the lanes of one pack after another.
class Iterative final : public IterativeSolver {
 public:
  Iterative(NeighbourhoodsPtr neighbourhoods, const Tensor<double>& data, Index probes,
            double accuracy)
      : IterativeSolver(data.ndim() - 1, data.shape(0)),
        neighbourhoods_(std::move(neighbourhoods)),
        data_(packed(data)),
        probes_(probes),
        accuracy_(accuracy) {}

  Evaluation evaluate(const Spectrum& spectrum, bool with_gradient) const override {
    return evaluate(std::make_shared<State>(neighbourhoods_, spectrum), with_gradient);
  }

  std::pair<Point, Tensor<double>> informed_point(
      const Spectrum& spectrum, const Profile& profile,
      const std::vector<std::shared_ptr<Spectrum>>& others) const override {
    const auto state = std::make_shared<State>(neighbourhoods_, spectrum);
    Point point = profile_point(evaluate(state, true), neighbourhoods_->predicted(), profile, true);
    Packs solutions;
    for (Index pack = 0; pack < packs_for(point.rows.shape(0)); ++pack) {
      solutions.push_back(combinations(point.rows, pack, state->solutions));
    }
    state->solutions.clear();
    Tensor<double> information = average_information(state->system, state->table.values, solutions,
                                                     point.rows.shape(0), others);
    return {std::move(point), std::move(information)};
  }

 private:
  Evaluation evaluate(const std::shared_ptr<State>& state, bool with_gradient) const {
    const FilteredSystem& system = state->system;
    if (with_gradient) state->derivatives.emplace(system);
    FilteredSystem::Workspace workspace;
    TraceEstimate trace;
    SolvedPacks data;
    for (Index pack = 0; pack < packs_for(columns() + probes_); ++pack) {
      LaneField b = right_sides(pack, system.filter);
      auto solution = system.solve(b, limits(pack, b), kLikelihoodSteps, workspace);
      if (!solution) throw stalled();
      Shape lanes;  // Those that hold a probe.
      for (Index lane = 0; lane < kLanes; ++lane) {
        if (probe_in(pack, lane) >= 0) lanes.push_back(lane);
      }
      for (const Index lane : lanes) trace.add(solution->quadrature(lane));
      if (with_gradient) add_probes(lanes, b, solution->values, *state->derivatives, workspace);
      if (pack < Index(data_.size())) data.add(std::move(b), std::move(*solution));
    }

    Evaluation out{system.filter.log_det() + trace.mean(), data.forms(columns()), {}};
    state->solutions = std::move(data.solutions);
    out.noise = {trace.spread(double(neighbourhoods_->predicted())), system.filter.rounding(),
                 trace.condition()};
    if (!with_gradient) return out;
    out.gradient = [state](const Tensor<double>& rows) {
      for (Index pack = 0; pack < packs_for(rows.shape(0)); ++pack) {
        FilteredSystem::Workspace own;
        state->derivatives->add_inverse_form(combinations(rows, pack, state->solutions), own);
      }
      const Tensor<double> weights = state->derivatives->table_weights();
      state->derivatives.reset();
      return state->table.gradient(weights);
    };
    return out;
  }

  // The number of the probe in a lane, or -1.
  Index probe_in(Index pack, Index lane) const {
    const Index probe = pack * kLanes + lane - columns();
    return probe >= 0 && probe < probes_ ? probe : -1;
  }

  LaneField right_sides(Index pack, const Filter& filter) const {
    LaneField b(neighbourhoods_->size());
    if (pack < Index(data_.size())) filter.apply(data_[pack], b);
    for_each_site(neighbourhoods_->size(), [&](Index site) {
      if (neighbourhoods_->pattern_of[site] < 0) return;
      for (Index lane = 0; lane < kLanes; ++lane) {
        if (const Index probe = probe_in(pack, lane); probe >= 0)
          b[site][lane] = random_sign(site, probe);
      }
    });
    return b;
  }

  // A column whose mean square is below 1 may yet be scaled up to that.
  Lanes limits(Index pack, const LaneField& b) const {
    Lanes limits = Lanes{} + accuracy_;
    if (pack >= Index(data_.size())) return limits;
    const Lanes squares = squares_of(b);
    for (Index lane = 0; lane < kLanes; ++lane) {
      limits[lane] *= std::min(1.0, squares[lane] / double(neighbourhoods_->predicted()));
    }
    return limits;
  }

  // The derivative of tr log B is E u' dB z, for u = (B^-1 - I) z, since the diagonal of B is
  // fixed. That is a quarter of the form in z + u less the form in z - u.
  void add_probes(const Shape& lanes, const LaneField& z, const LaneField& solutions,
                  Derivatives& derivatives, FilteredSystem::Workspace& workspace) const {
    const double share = 0.25 / double(probes_);
    LaneField& forms = workspace.direction;
    for (std::size_t i = 0; i < lanes.size(); i += 2) {
      const bool is_pair = i + 1 < lanes.size();
      const Index a = lanes[i], b = lanes[is_pair ? i + 1 : i];
      for_each_site(Index(z.size()), [&](Index s) {
        const Lanes other = 2 * z[s] - solutions[s];
        forms[s] = Lanes{solutions[s][a], other[a], solutions[s][b], other[b]};
      });
      const double second = is_pair ? share : 0;
      derivatives.add_filtered_form(Lanes{share, -share, second, -second}, forms, workspace);
    }
  }

  NeighbourhoodsPtr neighbourhoods_;
  Packs data_;
  Index probes_;
  double accuracy_;
};

}  // namespace

std::shared_ptr<IterativeSolver> iterative_solver(NeighbourhoodsPtr neighbourhoods,
                                                  const Tensor<double>& data, Index probes,
                                                  double accuracy) {
  return std::make_shared<Iterative>(std::move(neighbourhoods), data, probes, accuracy);
}

}  // namespace fieldfit
