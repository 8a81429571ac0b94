// The spectra that models are built from. Each has a file of its own.
#pragma once

#include "fieldfit/spectra/spectrum.hpp"

namespace fieldfit {

using SpectrumPtr = std::shared_ptr<Spectrum>;

// Lags of shape (count, ndim), each with the place of its coefficient. Tied lags share a place.
struct Terms {
  Shape lags, places;
};

// sigma2 |a / b|^2, with b = 1 - sum ar[h] z^h and a = 1 + sum ma[h] z^h. sigma2 is the last
// parameter. A fit keeps the least modulus of b above `closest`.
SpectrumPtr rational_spectrum(Index ndim, const Terms& ar, const Terms& ma, double closest,
                              const Reals& parameters);

// sigma2 / (1 - 2 sum car[h] cos h . lambda), for parameters car[h] at `lags` and then sigma2. A
// fit keeps the root of the denominator's least value above `closest`.
SpectrumPtr conditional_spectrum(Index ndim, const Shape& lags, double closest,
                                 const Reals& parameters);

// exp(sum theta[h] exp(-i h . lambda)), for parameters theta[h] = theta[-h] at `lags`. The first
// lag is 0.
SpectrumPtr cepstral_spectrum(Index ndim, const Shape& lags, const Reals& parameters);

// The Matern covariance at whole lags, for parameters of one length or one for each axis, and then
// sigma2.
SpectrumPtr matern_spectrum(Index ndim, double nu, const Reals& parameters);

SpectrumPtr white_spectrum(Index ndim, double variance);

// One of the two terms of a sum. If the parameter at `scale` is free, the term can vanish, and a
// fit then ends on the `edge` that says so. A scale of -1 means that it has no such edge.
struct Summand {
  SpectrumPtr spectrum;
  Index scale;
  std::string edge;
};

// The parameters are those of the first term, and then those of the second.
SpectrumPtr sum_spectrum(const Summand& first, const Summand& second);

// A spectrum in one dimension. The parameter at `held` keeps its value; -1 means none.
struct Factor {
  SpectrumPtr spectrum;
  Index held;
};

// sigma2 times one factor for each axis. The parameters are the factors' others, and then sigma2.
SpectrumPtr product_spectrum(const std::vector<Factor>& factors, double sigma2);

// A spectrum that the caller computes: F, and its derivatives as (parameters, count, size).
struct SpectrumFunctions {
  std::function<Tensor<double>(const Reals& parameters, const Lines&)> values, slopes;
};

SpectrumPtr function_spectrum(const SpectrumFunctions& functions, const Shape& span,
                              const Reals& parameters);

}  // namespace fieldfit
