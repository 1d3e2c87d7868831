// Expands the shorthands for matrices, checking sizes and values on the way.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/model/plant_spec.h"

namespace faultline {

// A matrix's height or width, and what each row or column stands for, such as "state".
struct Extent {
  Index size;
  absl::string_view noun;
};

// A number is that multiple of the identity. A flat list is the diagonal of a square matrix, or
// the only row or column. A matrix that was left out is zero.
absl::StatusOr<Matrix> ExpandMatrix(const MatrixSpec& spec, absl::string_view field, Extent rows,
                                    Extent columns);

// As above, and also symmetric and positive semidefinite.
absl::StatusOr<Matrix> ExpandCovariance(const MatrixSpec& spec, absl::string_view field,
                                        Extent extent);

// A flat list, or one row or column. A lone number must be 0 unless the size is 1.
absl::StatusOr<Vector> ExpandVector(const MatrixSpec& spec, absl::string_view field, Extent extent);

// The height and width that are written out, taking a flat list as a diagonal.
std::optional<Index> WrittenRows(const MatrixSpec& spec);
std::optional<Index> WrittenColumns(const MatrixSpec& spec);

// Refuses NaN, infinity and numbers so large that their products would overflow.
absl::Status CheckNumber(double value, absl::string_view field);

}  // namespace faultline
