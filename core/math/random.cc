#include "core/math/random.h"

#include <boost/random/normal_distribution.hpp>

namespace faultline {

double Random::Uniform() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }

double Random::Normal() { return boost::random::normal_distribution<double>()(engine_); }

void Random::FillNormal(MatrixRef values) {
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < values.rows(); ++i) values(i, j) = Normal();
  }
}

}  // namespace faultline
