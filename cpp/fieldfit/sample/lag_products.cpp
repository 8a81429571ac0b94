#include "fieldfit/sample/lag_products.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "fieldfit/support/fft.hpp"
#include "fieldfit/support/lags.hpp"
#include "fieldfit/support/parallel.hpp"

namespace fieldfit {
namespace {

using Values = Eigen::Map<const Eigen::VectorXd>;
using Spectra = Eigen::ArrayXXcd;

constexpr Index kDirectRun = 1024;
constexpr Index kLagsAtOnce = 5;  // As many as have registers for their sums.
constexpr Index kLanes = 4;
constexpr Index kCellsPerBand = 1 << 13, kLeastBand = 64;

// Rough cycles for each cell: one lag summed directly, one lag of a spectrum, and one axis of FFT.
constexpr double kDirectCost = 0.8, kSpectralCost = 0.5, kTransformCost = 12;

// Copies a box between two C-ordered arrays, given by their first cells and their shapes.
void copy_box(const double* from, const Shape& from_shape, double* to, const Shape& to_shape,
              Shape box) {
  const Index run = box.back();
  box.back() = 1;
  const Shape sources = offsets_of(box, strides_of(from_shape));
  const Shape targets = offsets_of(box, strides_of(to_shape));
  for (std::size_t i = 0; i < sources.size(); ++i) {
    std::copy_n(from + sources[i], run, to + targets[i]);
  }
}

Shape with_rows(Shape shape, Index rows) {
  shape[0] = rows;
  return shape;
}

struct Job {
  const double* fields;
  Index columns;
  Shape shape, max_lag, lags;

  Index ndim() const { return Index(shape.size()); }
  const double* row(Index column, Index index) const {
    return fields + (column * shape[0] + index) * (product(shape) / shape[0]);
  }
  // The shape with enough zeros after each axis that no lag wraps round to the data.
  Shape padded() const {
    Shape out = shape;
    for (Index i = 0; i < ndim(); ++i) out[i] += max_lag[i];
    return out;
  }
};

// In padded arrays, each lag is a single dot product over flat memory.
void sum_directly(const Job& job, double* out) {
  const Shape padded = job.padded(), strides = strides_of(padded);
  const Shape shifts = offsets_of(job.lags, strides);
  const Index lead =
      std::inner_product(strides.begin() + 1, strides.end(), job.max_lag.begin() + 1, Index{0});
  const Index length = job.shape[0] * strides[0], lags = Index(shifts.size());
  Eigen::MatrixXd x = Eigen::MatrixXd::Zero(product(padded) + 2 * lead, job.columns);
  for (Index a = 0; a < job.columns; ++a) {
    copy_box(job.row(a, 0), job.shape, &x(lead, a), padded, job.shape);
  }
  std::fill_n(out, job.columns * job.columns * lags, 0.0);
  for (Index a = 0; a < job.columns; ++a) {
    for (Index b = 0; b < job.columns; ++b, out += lags) {
      for (Index start = 0; start < length; start += kDirectRun) {
        const Index run = std::min(kDirectRun, length - start);
        for (Index k = 0; k < lags; ++k) {
          out[k] += Values(&x(lead + start, a), run).dot(Values(&x(start + shifts[k], b), run));
        }
      }
      poll_interrupt();
    }
  }
}

// Real FFTs of zero-padded arrays, along the axes from `first` on.
class Transform {
 public:
  Transform(const Job& job, Index first) : job_(job), first_(first), mesh_(job.padded()) {
    for (Index& side : mesh_) side = fast_length(side);
    half_ = mesh_;
    half_.back() = mesh_.back() / 2 + 1;
    places_ = lag_places();
  }

  const Shape& half() const { return half_; }

  // The spectrum of `rows` rows of a field.
  void forward(const double* from, Index rows, Complex* to) {
    const Shape mesh = sized(mesh_, rows), half = sized(half_, rows);
    padded_.resize(product(mesh));  // The padding is never written to, so it stays zero.
    copy_box(from, job_.shape, padded_.data(), mesh, with_rows(job_.shape, rows));
    fft_real(padded_.data(), to, mesh, job_.ndim() - 1, 1);
    for (Index i = first_; i < job_.ndim() - 1; ++i) fft_complex(to, to, half, i, true, 1);
  }

  // The lag products that a cross-spectrum stands for; it is overwritten.
  void backward(Complex* spectrum, double* out) const {
    const Shape mesh = sized(mesh_, job_.lags[0]), half = sized(half_, job_.lags[0]);
    const double cells = double(product(Shape(mesh.begin() + first_, mesh.end())));
    std::vector<double> sums(product(mesh));
    for (Index i = first_; i < job_.ndim() - 1; ++i) {
      fft_complex(spectrum, spectrum, half, i, false, 1);
    }
    fft_to_real(spectrum, sums.data(), mesh, job_.ndim() - 1, 1 / cells);
    for (Index place : places_) *out++ = sums[place];
  }

 private:
  Shape sized(const Shape& shape, Index rows) const {
    return first_ > 0 ? with_rows(shape, rows) : shape;
  }

  // Where each lag lies on the mesh: negative ones wrap round.
  Shape lag_places() const {
    Shape places{0};
    for (Index i = 0; i < job_.ndim(); ++i) {
      Shape longer;
      for (Index place : places) {
        for (Index h = i > 0 ? -job_.max_lag[i] : 0; h <= job_.max_lag[i]; ++h) {
          longer.push_back(place * mesh_[i] + (h < 0 ? h + mesh_[i] : h));
        }
      }
      places.swap(longer);
    }
    return places;
  }

  const Job& job_;
  Index first_;
  Shape mesh_, half_, places_;
  std::vector<double> padded_;
};

void sum_by_fft(const Job& job, double* out) {
  Transform transform(job, 0);
  Spectra spectra(product(transform.half()), job.columns);
  for (Index a = 0; a < job.columns; ++a) {
    transform.forward(job.row(a, 0), job.shape[0], &spectra(0, a));
  }
  for (Index a = 0; a < job.columns; ++a) {
    for (Index b = 0; b < job.columns; ++b, out += product(job.lags)) {
      Eigen::ArrayXcd cross = spectra.col(a).conjugate() * spectra.col(b);
      transform.backward(cross.data(), out);
    }
  }
}

// Neighbouring frequencies of one row, laid out for the vector registers.
struct Lanes {
  Eigen::Array4d real = Eigen::Array4d::Zero(), imag = Eigen::Array4d::Zero();
};

void gather(const Complex* from, Index width, Index rows, Lanes* to) {
  for (Index r = 0; r < rows; ++r, from += width) {
    to[r].real = Eigen::Map<const Eigen::Array4cd>(from).real();
    to[r].imag = Eigen::Map<const Eigen::Array4cd>(from).imag();
  }
}

// sums[k] += sum over r < rows of conj(x[r - k]) y[r], for a multiple of kLagsAtOnce lags.
// The lags that are summed together lie `step` apart. Were they neighbours, the compiler would keep
// each x in a register for the next row, and push the sums out to memory.
void add_cross_spectra(const Lanes* x, const Lanes* y, Index rows, Index lags, Lanes* sums) {
  const Index step = lags / kLagsAtOnce;
  for (Index first = 0; first < step; ++first) {
    std::array<Lanes, kLagsAtOnce> running;
    for (Index r = 0; r < rows; ++r) {
      for (Index k = 0; k < kLagsAtOnce; ++k) {
        const Lanes& earlier = x[r - first - k * step];
        running[k].real += earlier.real * y[r].real;
        running[k].imag += earlier.real * y[r].imag;
        running[k].real += earlier.imag * y[r].imag;
        running[k].imag -= earlier.imag * y[r].real;
      }
    }
    for (Index k = 0; k < kLagsAtOnce; ++k) {
      sums[first + k * step].real += running[k].real;
      sums[first + k * step].imag += running[k].imag;
    }
  }
}

// Works down the first axis in bands that fit the cache, keeping the spectra of the latest rows.
void sum_by_rows(const Job& job, double* out) {
  Transform transform(job, 1);
  const Index columns = job.columns, width = strides_of(transform.half())[0];
  const Index lags = (job.lags[0] + kLagsAtOnce - 1) / kLagsAtOnce * kLagsAtOnce;
  const Index band = std::min(job.shape[0], std::max(kLeastBand, kCellsPerBand / width / 8 * 8));
  const Index groups = (width + kLanes - 1) / kLanes, kept = lags * width, depth = lags + band;
  // A row's last group runs on into the next row; those lanes are summed, and never used.
  Spectra spectra = Spectra::Zero(depth * width + kLanes, columns);
  std::vector<Lanes> strips(columns * depth), sums(columns * columns * groups * lags);
  for (Index start = 0; start < job.shape[0]; start += band) {
    const Index rows = std::min(band, job.shape[0] - start);
    for (Index a = 0; a < columns; ++a) {
      if (start > 0) std::copy_n(&spectra(band * width, a), kept, &spectra(0, a));
      transform.forward(job.row(a, start), rows, &spectra(kept, a));
    }
    for (Index group = 0; group < groups; ++group) {
      for (Index a = 0; a < columns; ++a) {
        gather(&spectra(group * kLanes, a), width, lags + rows, &strips[a * depth]);
      }
      for (Index pair = 0; pair < columns * columns; ++pair) {
        add_cross_spectra(&strips[pair / columns * depth + lags],
                          &strips[pair % columns * depth + lags], rows, lags,
                          &sums[(pair * groups + group) * lags]);
      }
    }
    poll_interrupt();
  }
  for (Index pair = 0; pair < columns * columns; ++pair) {
    for (Index k = 0; k < job.lags[0]; ++k) {
      for (Index f = 0; f < width; ++f) {
        const Lanes& sum = sums[(pair * groups + f / kLanes) * lags + k];
        spectra(k * width + f, 0) = {sum.real[f % kLanes], sum.imag[f % kLanes]};
      }
    }
    transform.backward(spectra.data(), out + pair * product(job.lags));
  }
}

}  // namespace

Shape half_lags(const Shape& max_lag) {
  Shape lags;
  for (Index lag : max_lag) lags.push_back(lags.empty() ? lag + 1 : 2 * lag + 1);
  return lags;
}

void lag_products(const double* fields, Index columns, const Shape& shape, const Shape& max_lag,
                  double* out) {
  const Job job{fields, columns, shape, max_lag, half_lags(max_lag)};
  // The costs are per column. A single line has no others to share the vector registers with.
  const double pairs = double(columns), axes = double(job.ndim()), first = double(job.lags[0]);
  const double direct = kDirectCost * pairs * double(product(job.lags));
  const double by_fft = kTransformCost * (1 + pairs) * (axes > 1 ? 1.5 * axes : 4);
  const double by_rows = kTransformCost * (axes - 1) * (1 + pairs * first / double(shape[0])) +
                         kSpectralCost * pairs * first;
  if (axes > 1 && by_rows < std::min(direct, by_fft)) {
    sum_by_rows(job, out);
  } else if (by_fft < direct) {
    sum_by_fft(job, out);
  } else {
    sum_directly(job, out);
  }
}

// The negative lags follow from out[a, b, -h] = out[b, a, h].
Tensor<double> centred_lag_products(const Tensor<double>& fields, const Shape& max_lag) {
  const Index columns = fields.shape(0);
  const Shape shape(fields.shape().begin() + 1, fields.shape().end());
  Shape within = longest_lags(shape), out_shape{columns, columns};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    within[axis] = std::min(within[axis], max_lag[axis]);
    out_shape.push_back(2 * max_lag[axis] + 1);
  }
  Tensor<double> out(out_shape), half({columns, columns, product(half_lags(within))});
  lag_products(fields.data(), columns, shape, within, half.data());
  Tensor<double> table(centred_shape(within));
  const Index kept = half.shape(2);
  double* next = out.data();
  for (Index a = 0; a < columns; ++a) {
    for (Index b = 0; b < columns; ++b) {
      const double* mirrored = half.slice(b) + a * kept;
      std::reverse_copy(mirrored, mirrored + kept, table.data());
      std::copy_n(half.slice(a) + b * kept, kept, table.end() - kept);
      const Tensor<double> padded = resize_lags(table, max_lag);
      next = std::copy(padded.begin(), padded.end(), next);
    }
  }
  return out;
}

}  // namespace fieldfit
