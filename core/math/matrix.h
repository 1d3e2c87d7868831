// The dense types of the core. Only Eigen/Core is included here; decompositions are compiled once,
// behind decompositions.h.
#pragma once

#include <Eigen/Core>
#include <limits>

namespace faultline {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

// Views of whole columns or blocks. Passing an expression to a const view makes a temporary.
using MatrixRef = Eigen::Ref<Matrix>;
using VectorRef = Eigen::Ref<Vector>;
using ConstMatrixRef = const Eigen::Ref<const Matrix>&;
using ConstVectorRef = const Eigen::Ref<const Vector>&;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

}  // namespace faultline
