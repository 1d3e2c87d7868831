#include "core/detect/imm_chain.h"

#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<Vector> Distribution(const Vector& chances, absl::string_view field,
                                    absl::string_view what) {
  if (chances.minCoeff() < 0) {
    return FieldError(field, what, " has ", chances.minCoeff(),
                      ", but a probability cannot be negative");
  }
  // Thirds written with three digits pass.
  if (std::abs(chances.sum() - 1) > 2e-3) {
    return FieldError(field, what, " sums to ", chances.sum(), ", but must sum to 1");
  }
  return Vector(chances / chances.sum());
}

}  // namespace

absl::StatusOr<ImmChain> ResolveChain(const ImmOptions& options, Index modes) {
  constexpr absl::string_view kTransition = "detectors.imm.transition";
  constexpr absl::string_view kInitial = "detectors.imm.initial";
  const Extent extent{modes, "mode (healthy, then each fault with a gain, size or model)"};
  ImmChain chain{Matrix::Identity(modes, modes), Vector::Unit(modes, 0)};
  if (const auto* stay = std::get_if<double>(&options.transition)) {
    if (!(*stay >= 0 && *stay <= 1)) {
      return FieldError(kTransition, "is ", *stay,
                        ", but the chance of staying must be from 0 to 1");
    }
    if (modes > 1) {
      chain.transition.setConstant((1 - *stay) / static_cast<double>(modes - 1));
      chain.transition.diagonal().setConstant(*stay);
    }
  } else {
    ASSIGN_OR_RETURN(const Matrix written,
                     ExpandMatrix(options.transition, kTransition, extent, {modes, "mode"}));
    for (Index i = 0; i < modes; ++i) {
      const std::string what =
          absl::StrCat("row ", i + 1, " (the chances of going from that mode to each)");
      ASSIGN_OR_RETURN(chain.transition.row(i),
                       Distribution(written.row(i), Element(kTransition, i), what));
    }
  }
  if (!options.initial.empty()) {
    ASSIGN_OR_RETURN(const Vector written, ExpandVector(options.initial, kInitial, extent));
    ASSIGN_OR_RETURN(chain.initial, Distribution(written, kInitial, "the list"));
  }
  return chain;
}

}  // namespace faultline
