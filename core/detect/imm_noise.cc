#include "core/detect/imm_noise.h"

#include <algorithm>
#include <cmath>

#include "core/math/decompositions.h"
#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr absl::string_view kField = "detectors.imm.noise";
// A covariance grows by the square of this, which uses up a double's digits.
constexpr double kLargestGrowth = 1e8;

int OrderOf(const List& coefficients) {
  const auto last =
      std::find_if(coefficients.rbegin(), coefficients.rend(), [](double a) { return a != 0; });
  return static_cast<int>(coefficients.rend() - last);
}

int OrderOf(const LinearModel& model) {
  int order = 0;
  for (const List& coefficients : model.noise_ar) order = std::max(order, OrderOf(coefficients));
  return order;
}

Vector CoefficientsAt(const LinearModel& model, int lag) {
  Vector a = Vector::Zero(model.C.rows());
  for (Index i = 0; i < a.size(); ++i) {
    if (lag <= std::ssize(model.noise_ar[i])) a[i] = model.noise_ar[i][lag - 1];
  }
  return a;
}

StateSpace AsWhite(LinearModel model) {
  model.N.setZero();
  return Augment(model, std::vector<int>(model.C.rows()));
}

template <typename... Parts>
absl::Status CannotDifference(const Parts&... why) {
  return absl::FailedPreconditionError(
      absl::StrCat(kField, ": is difference, which ", why..., ". Use exact"));
}

absl::StatusOr<Matrix> InverseOfA(const LinearModel& model, const std::string& field, int order) {
  std::optional<Matrix> inverse = Inverse(model.A);
  if (!inverse) return CannotDifference("needs the inverse of A, but ", field, ".A is singular");
  if (const double growth = SpectralRadius(*inverse); std::pow(growth, order) > kLargestGrowth) {
    return CannotDifference("runs the plant back ", Count(order, "frame"), ", but ", field,
                            ".A has an eigenvalue of size ", 1 / growth,
                            ", so rounding errors would swamp the result");
  }
  return *std::move(inverse);
}

absl::StatusOr<StateSpace> Differenced(const LinearModel& model, const std::string& field,
                                       int longest) {
  if (!model.N.isZero(0)) {
    return CannotDifference("needs independent process and sensor noise, but ", field,
                            ".N is not zero");
  }
  StateSpace out = AsWhite(model);
  if (longest == 0) return out;
  const Index l = out.inputs();
  const Index m = out.outputs();
  out.B.conservativeResizeLike(Matrix::Zero(out.states(), (longest + 1) * (l + m)));
  out.D.conservativeResizeLike(Matrix::Zero(m, out.B.cols()));
  const int order = OrderOf(model);
  if (order == 0) return out;
  ASSIGN_OR_RETURN(const Matrix inverse, InverseOfA(model, field, order));
  Matrix F = Matrix::Zero(m, out.states());
  for (int lag = order; lag > 0; --lag) {
    const Matrix a = CoefficientsAt(model, lag).asDiagonal();
    F = (F + a * model.C) * inverse;
    out.D.middleCols(lag * (l + m), l) = F * model.B - a * model.D;
    out.D.middleCols(lag * (l + m) + l, m) = a;
    out.output_bias += F * model.state_bias - a * model.output_bias;
  }
  out.C -= F;
  return out;
}

}  // namespace

absl::StatusOr<ImmForm> ChooseImmForm(const Plant& plant, const FilterDesign& filter) {
  const std::string word = plant.detectors.imm.value_or(ImmOptions()).noise;
  if (word != "exact" && word != "difference" && word != "ignore")
    return FieldError(kField, "is \"", word, "\", but must be one of: exact, difference, ignore");
  ImmForm form;
  if (word == "exact" || filter.model.states() == plant.model.states()) return form;

  if (plant.model.equations)
    return FieldError(kField, "is ", word, ", which needs a linear plant. Use exact");
  // The verdict compares likelihoods, and those of a wrong noise model would mislead it.
  DetectorOptions others = plant.detectors;
  others.imm.reset();
  if (!others.automatic()) {
    return FieldError(kField, "is ", word,
                      ", which only approximates this plant's noise, so the IMM cannot be weighed "
                      "against other detectors. Use exact, or list imm alone");
  }
  form.noise = word == "ignore" ? ImmNoise::kIgnore : ImmNoise::kDifference;
  if (form.noise == ImmNoise::kIgnore) return form;
  for (size_t i = 0; i < plant.outputs.size(); ++i) {
    int lags = OrderOf(plant.model.noise_ar[i]);
    for (const Fault& fault : plant.faults) {
      if (fault.model) lags = std::max(lags, OrderOf(fault.model->noise_ar[i]));
    }
    form.lags.push_back(lags);
    form.order = std::max(form.order, lags);
  }
  return form;
}

absl::StatusOr<StateSpace> ImmModel(const LinearModel& model, const std::string& field,
                                    const ImmForm& form, const FilterDesign& filter) {
  if (form.noise == ImmNoise::kDifference) return Differenced(model, field, form.order);
  return form.noise == ImmNoise::kIgnore ? AsWhite(model) : Augment(model, filter.noise_states);
}

}  // namespace faultline
