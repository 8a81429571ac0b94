#include "fieldfit/iterative/filter.hpp"

#include <cmath>

#include "fieldfit/iterative/conditionals.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"
#include "fieldfit/support/views.hpp"

namespace fieldfit {
namespace {

constexpr Index kPatternsPerTask = 64 * kLanes;
constexpr Index kSitesPerTask = 1 << 13;
constexpr Index kScattered = 8;
constexpr Index kMostSums = 16;           // Threads that may each add up a table of their own.
constexpr double kEntryWork = 6;          // For a weight and four fields.
constexpr double kTableRounding = 1e-15;  // Of a covariance, beside the variance.

}  // namespace

Filter::Filter(std::shared_ptr<const Neighbourhoods> neighbourhoods, const Tensor<double>& table,
               double jitter)
    : neighbourhoods_(std::move(neighbourhoods)),
      table_(resize_lags(table, neighbourhoods_->max_lag)),
      jitter_(jitter),
      weights_({Index(neighbourhoods_->patterns.size()), neighbourhoods_->width}) {
  parallel_ranges(weights_.shape(0), kPatternsPerTask, factor_work(), [&](Index begin, Index end) {
    Conditionals conditionals(*neighbourhoods_, table_, jitter_);
    for (Index first = begin; first < end; first += kLanes) {
      Conditionals::EachLane<Site> patterns{};
      for (Index lane = 0; lane < kLanes; ++lane)
        patterns[lane] = Site(std::min(first + lane, end - 1));
      conditionals.factor(patterns);
      for (Index lane = 0; lane < kLanes; ++lane) {
        conditionals.write_weights(lane, &weights_(patterns[lane], 0));
      }
      poll_interrupt();
    }
  });
}

double Filter::entries() const {
  return double(neighbourhoods_->predicted() * neighbourhoods_->width);
}

double Filter::factor_work() const {
  const auto width = double(neighbourhoods_->width);
  return double(neighbourhoods_->groups.size()) * width * width * (10 + width / 4);
}

double Filter::log_det() const {
  double sum = 0;
  for (Index p = 0; p < weights_.shape(0); ++p) {
    sum -= 2 * neighbourhoods_->patterns[p].sites * std::log(weights_(p, 0));
  }
  return sum;
}

// The derivative by one covariance is at most about the trace of Sigma^-1, and L' L has that trace.
double Filter::rounding() const {
  double trace = 0;
  for (Index p = 0; p < weights_.shape(0); ++p) {
    trace += neighbourhoods_->patterns[p].sites * as_matrix(weights_).row(p).squaredNorm();
  }
  return kTableRounding * table_[table_.size() / 2] * trace;
}

template <typename T>
void Filter::apply(const Buffer<T>& x, Buffer<T>& out) const {
  const Neighbourhoods& plan = *neighbourhoods_;
  out.resize(plan.size());
  parallel_ranges(plan.size(), kSitesPerTask, kEntryWork * entries(), [&](Index begin, Index end) {
    for (Index site = begin; site < end; ++site) {
      const Site pattern = plan.pattern_of[site];
      std::array<T, 4> sums{};  // Separate sums do not wait for each other.
      if (pattern >= 0) {
        const double* weights = weights_of(pattern);
        const Site* offsets = plan.offsets_of(pattern);
        const T* here = &x[site];
        Index k = 0;
        for (; k + 4 <= plan.width; k += 4) {
          for (int i = 0; i < 4; ++i) sums[i] += weights[k + i] * here[offsets[k + i]];
        }
        for (; k < plan.width; ++k) sums[0] += weights[k] * here[offsets[k]];
      }
      out[site] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
  });
}

// Each thread fills its own range of the output, from every site that reaches into it. The terms of
// a sum come in the order of the sites, so the ranges have no effect on the result.
template <typename T>
void Filter::apply_transposed(const Buffer<T>& x, Buffer<T>& out) const {
  const Neighbourhoods& plan = *neighbourhoods_;
  out.resize(plan.size());
  const Index step = (plan.size() + num_threads() - 1) / num_threads();
  parallel_ranges(plan.size(), step, kEntryWork * entries(), [&](Index begin, Index end) {
    std::fill(&out[begin], &out[begin] + (end - begin), T{});
    for (Index site = 0; site < plan.size(); ++site) {
      const Site number = plan.pattern_of[site];
      if (number < 0) continue;
      const Pattern& pattern = plan.patterns[number];
      const Index low = site + pattern.lowest, high = site + pattern.highest;
      if (high < begin || low >= end) continue;
      const double* weights = weights_of(number);
      const Site* offsets = plan.offsets_of(number);
      const T value = x[site];
      const Index size = pattern.size;
      T* here = &out[site];
      Index k = 0;
      // The members are distinct, so several are read before any is written. That spares the
      // processor from guessing whether a read depends on the write before it.
      for (; low >= begin && high < end && k + kScattered <= size; k += kScattered) {
        std::array<T*, kScattered> places;
        std::array<T, kScattered> sums;
        for (Index i = 0; i < kScattered; ++i) {
          places[i] = here + offsets[k + i];
          sums[i] = *places[i] + weights[k + i] * value;
        }
        for (Index i = 0; i < kScattered; ++i) *places[i] = sums[i];
      }
      for (; k < size; ++k) {
        const Index offset = offsets[k];
        if (site + offset >= begin && site + offset < end) here[offset] += weights[k] * value;
      }
    }
  });
}

template void Filter::apply(const Reals&, Reals&) const;
template void Filter::apply(const LaneField&, LaneField&) const;
template void Filter::apply_transposed(const Reals&, Reals&) const;
template void Filter::apply_transposed(const LaneField&, LaneField&) const;

Reals Filter::commonest_row() const {
  const Neighbourhoods& plan = *neighbourhoods_;
  const auto is_rarer = [](const Pattern& a, const Pattern& b) { return a.sites < b.sites; };
  const auto commonest = std::max_element(plan.patterns.begin(), plan.patterns.end(), is_rarer);
  const Index number = commonest - plan.patterns.begin();
  Reals row(plan.size());
  for (Index k = 0; k < commonest->size; ++k) {
    row[commonest->example + plan.offsets_of(number)[k]] = weights_(number, k);
  }
  return row;
}

Tensor<double> Filter::zero_slopes() const {
  return Tensor<double>({Index(neighbourhoods_->groups.size()), neighbourhoods_->width});
}

void Filter::add_slopes(const Lanes& factors, const LaneField& left, const LaneField& right,
                        Tensor<double>& slopes) const {
  const Neighbourhoods& plan = *neighbourhoods_;
  const auto count = Index(plan.groups.size());
  // Groups differ greatly in size, so a task takes those that begin within its range of sites.
  const auto first_from = [&](Index place) {
    const auto is_before = [&](const Group& group) { return group.begin < place; };
    return std::partition_point(plan.groups.begin(), plan.groups.end(), is_before) -
           plan.groups.begin();
  };
  parallel_ranges(
      plan.predicted(), kSitesPerTask, kEntryWork * entries(), [&](Index begin, Index end) {
        Buffer<Lanes> sums(plan.width);
        for (Index g = first_from(begin); g < count && plan.groups[g].begin < end; ++g) {
          const Group& group = plan.groups[g];
          const Site* offsets = plan.offsets_of(group.pattern);
          const Index size = plan.patterns[group.pattern].size;
          for (Index place = group.begin; place < group.end; ++place) {
            const Site site = plan.by_pattern[place];
            const Lanes value = left[site], *here = &right[site];
            for (Index k = 0; k < size; ++k) sums[k] += value * here[offsets[k]];
          }
          for (Index k = 0; k < size; ++k) {
            slopes(g, k) += sum_of(factors * std::exchange(sums[k], Lanes{}));
          }
        }
      });
}

Tensor<double> Filter::table_weights(const Tensor<double>& slopes, const Shape& max_lag) const {
  const Neighbourhoods& plan = *neighbourhoods_;
  const Index count = slopes.shape(0), half = table_.size() / 2 + 1;
  // Each task adds up a table of its own, so there are only as many as the patterns repay.
  const Index tasks =
      std::clamp<Index>(count * plan.width * plan.width / (64 * half), 2, kMostSums);
  const Index step = (count / (tasks * kLanes) + 1) * kLanes;
  Tensor<double> by_task({(count + step - 1) / step, half});
  parallel_ranges(count, step, 2 * factor_work(), [&](Index begin, Index end) {
    Conditionals conditionals(plan, table_, jitter_);
    for (Index first = begin; first < end; first += kLanes) {
      Conditionals::EachLane<Site> patterns{};
      Conditionals::EachLane<const double*> own{};
      Lanes sites{};
      for (Index lane = 0; lane < kLanes; ++lane) {
        const Group& group = plan.groups[std::min(first + lane, end - 1)];
        patterns[lane] = group.pattern;
        if (first + lane >= end) continue;
        own[lane] = &slopes(first + lane, 0);
        sites[lane] = group.end - group.begin;
      }
      conditionals.factor(patterns);
      conditionals.add_gradient(own, sites, by_task.slice(begin / step));
      poll_interrupt();
    }
  });
  Tensor<double> weights(table_.shape());
  for (Index task = 0; task < by_task.shape(0); ++task) {
    as_array(&weights[half - 1], half) += as_array(by_task.slice(task), half);
  }
  return resize_lags(weights, max_lag);
}

}  // namespace fieldfit
