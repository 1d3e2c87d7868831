#include "core/model/resolve_model.h"

#include <utility>

#include "core/math/decompositions.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckStateLimit(Index count, absl::string_view field, absl::string_view noun) {
  if (count >= 1 && count <= kMaxStates) return absl::OkStatus();
  return FieldError(field, "gives ", Count(count, noun), ", but a plant must have 1 to ",
                    kMaxStates);
}

Index CountStates(const PlantSpec& spec) {
  const ModelSpec& model = spec.model;
  if (!spec.states.empty()) return std::ssize(spec.states);
  // Without E, A is square, and its height is a surer guide than its first row.
  if (auto count = IsGiven(model.E) ? WrittenColumns(model.A) : WrittenRows(model.A)) return *count;
  if (auto count = WrittenColumns(model.C)) return *count;
  if (IsGiven(model.C) && !spec.outputs.empty()) return std::ssize(spec.outputs);
  return WrittenColumns(model.E).value_or(WrittenRows(model.B).value_or(1));
}

absl::StatusOr<Rows> ExpandAutoregression(const MatrixSpec& spec, absl::string_view field,
                                          Index outputs) {
  if (const auto* written = std::get_if<Rows>(&spec)) {
    if (std::ssize(*written) != outputs) {
      return FieldError(field, "has ", Count(std::ssize(*written), "list"), ", but must have ",
                        outputs, ": one per output. A single flat list applies to all outputs");
    }
    Rows rows(outputs);
    for (Index i = 0; i < outputs; ++i) {
      ASSIGN_OR_RETURN(rows[i], CheckAutoregression((*written)[i], Element(field, i)));
    }
    return rows;
  }
  List shared;
  if (const auto* list = std::get_if<List>(&spec)) shared = *list;
  if (const auto* number = std::get_if<double>(&spec)) shared = {*number};
  ASSIGN_OR_RETURN(shared, CheckAutoregression(shared, field));
  return Rows(outputs, shared);
}

absl::Status ExpandNoise(const ModelSpec& spec, const std::string& at, const ModelShape& shape,
                         LinearModel& model) {
  Extent noises = shape.equations;
  if (std::holds_alternative<Rows>(spec.G)) noises = {*WrittenColumns(spec.G), "column of G"};
  if (noises.size > kMaxFilterStates) {
    return FieldError(at + "G", "has ", noises.size, " columns, but the limit is ",
                      kMaxFilterStates);
  }
  ASSIGN_OR_RETURN(model.G, ExpandMatrix(IsGiven(spec.G) ? spec.G : 1.0, at + "G", shape.equations,
                                         {noises.size, "source of noise"}));
  ASSIGN_OR_RETURN(model.Q, ExpandCovariance(spec.Q, at + "Q", noises));
  ASSIGN_OR_RETURN(model.R, ExpandCovariance(spec.R, at + "R", shape.outputs));
  ASSIGN_OR_RETURN(model.N, ExpandMatrix(spec.N, at + "N", noises, shape.outputs));
  if (!model.N.isZero(0)) {
    Matrix joint(noises.size + shape.outputs.size, noises.size + shape.outputs.size);
    joint << model.Q, model.N, model.N.transpose(), model.R;
    if (ClassifyDefiniteness(joint) == Definiteness::kIndefinite) {
      return FieldError(
          at + "N", "is too large for Q and R: [[Q, N], [N', R]] must be positive semidefinite");
    }
  }
  ASSIGN_OR_RETURN(model.noise_ar,
                   ExpandAutoregression(spec.noise_ar, at + "noise_ar", shape.outputs.size));
  return absl::OkStatus();
}

// Zero-order hold: exp([[A, I], [0, 0]] T) holds exp(A T) and its integral.
Matrix Discretize(Matrix& A, double sample_time) {
  const Index n = A.rows();
  Matrix joined = Matrix::Zero(2 * n, 2 * n);
  joined.topLeftCorner(n, n) = A * sample_time;
  joined.topRightCorner(n, n).setIdentity();
  joined = Exponential(joined);
  A = joined.topLeftCorner(n, n);
  return joined.topRightCorner(n, n) * sample_time;
}

}  // namespace

absl::StatusOr<List> CheckAutoregression(List coefficients, absl::string_view field) {
  while (!coefficients.empty() && coefficients.back() == 0) coefficients.pop_back();
  const Index order = std::ssize(coefficients);
  if (order > kMaxStates) {
    return FieldError(field, "has order ", order, ", but the limit is ", kMaxStates);
  }
  Matrix companion = Matrix::Zero(order, order);
  for (Index j = 0; j < order; ++j) {
    RETURN_IF_ERROR(CheckNumber(coefficients[j], Element(field, j)));
    companion(0, j) = coefficients[j];
    if (j > 0) companion(j, j - 1) = 1;
  }
  if (const double radius = SpectralRadius(companion); radius > 1 - 1e-9) {
    return FieldError(field, "describes noise that grows without bound: it has a root of size ",
                      radius, ", but all must be below 1. Model a drift as a state");
  }
  return coefficients;
}

absl::StatusOr<ModelShape> InferShape(const PlantSpec& spec) {
  const Index states = CountStates(spec);
  RETURN_IF_ERROR(CheckStateLimit(states, spec.states.empty() ? "model.A" : "states", "state"));
  Extent equations{states, "state"};
  if (IsGiven(spec.model.E)) {
    equations = {WrittenRows(spec.model.A).value_or(states), "equation"};
    RETURN_IF_ERROR(CheckStateLimit(equations.size, "model.A", "equation"));
  }
  return ModelShape{{states, "state"},
                    equations,
                    {std::ssize(spec.inputs), "input"},
                    {std::ssize(spec.outputs), "output"}};
}

absl::StatusOr<ResolvedModel> ResolveModel(const ModelSpec& spec, absl::string_view field,
                                           const ModelShape& shape, double sample_time) {
  const std::string at = absl::StrCat(field, ".");
  const bool measured = shape.outputs.size > 0;
  for (const auto& [missing, key] :
       {std::pair{!IsGiven(spec.A), "A, the state matrix"},
        {measured && !IsGiven(spec.C), "C, which says what each output measures"},
        {!IsGiven(spec.Q), "Q, the covariance of the process noise (it may be 0)"},
        {measured && !IsGiven(spec.R), "R, the covariance of the sensor noise"}}) {
    if (missing) return FieldError(field, "needs ", key);
  }

  ResolvedModel resolved;
  LinearModel& model = resolved.model;
  ASSIGN_OR_RETURN(model.A, ExpandMatrix(spec.A, at + "A", shape.equations, shape.states));
  ASSIGN_OR_RETURN(model.B, ExpandMatrix(spec.B, at + "B", shape.equations, shape.inputs));
  ASSIGN_OR_RETURN(model.C, ExpandMatrix(spec.C, at + "C", shape.outputs, shape.states));
  ASSIGN_OR_RETURN(model.D, ExpandMatrix(spec.D, at + "D", shape.outputs, shape.inputs));
  RETURN_IF_ERROR(ExpandNoise(spec, at, shape, model));
  ASSIGN_OR_RETURN(model.x0, ExpandVector(spec.x0, at + "x0", shape.states));
  if (IsGiven(spec.P0)) {
    ASSIGN_OR_RETURN(model.P0, ExpandCovariance(spec.P0, at + "P0", shape.states));
  }
  model.state_bias = Vector::Zero(shape.equations.size);
  model.output_bias = Vector::Zero(shape.outputs.size);

  resolved.input_map = Matrix::Identity(shape.equations.size, shape.equations.size);
  if (IsGiven(spec.E)) {
    ASSIGN_OR_RETURN(const Matrix E, ExpandMatrix(spec.E, at + "E", shape.equations, shape.states));
    if (const std::optional<Matrix> inverse = Inverse(E)) {
      resolved.input_map = *inverse;
      model.A = *inverse * model.A;
      model.G = *inverse * model.G;
    } else {
      model.E = E;
    }
  }
  if (spec.continuous) {
    if (model.E) {
      return FieldError(at + "E",
                        "cannot be inverted, so the continuous model cannot be discretised. "
                        "Write the model in discrete time");
    }
    resolved.input_map = Discretize(model.A, sample_time) * resolved.input_map;
    if (!(model.A.array().abs() < 1e50).all()) {
      return FieldError(at + "A", "overflows within one sample of ", sample_time,
                        " s. Check its signs, and that its unit of time is the second");
    }
  }
  model.B = resolved.input_map * model.B;
  return resolved;
}

}  // namespace faultline
