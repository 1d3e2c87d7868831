#include "core/math/distributions.h"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

namespace faultline {

namespace {

namespace policies = boost::math::policies;
using Quiet = policies::policy<policies::domain_error<policies::ignore_error>,
                               policies::overflow_error<policies::ignore_error>,
                               policies::evaluation_error<policies::ignore_error>,
                               policies::promote_double<false>>;

}  // namespace

double NormalTail(double z) { return std::erfc(z / std::numbers::sqrt2) / 2; }

double NormalTailQuantile(double probability) {
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, Quiet());
}

double GammaTailQuantile(double shape, double probability) {
  return boost::math::gamma_q_inv(shape, probability, Quiet());
}

double ChiSquareBound(double freedom) {
  const double spread = 2 / (9 * std::max(freedom, 1.0));
  return std::max(freedom, 1.0) * std::pow(1 - spread + 3.72 * std::sqrt(spread), 3);
}

}  // namespace faultline
