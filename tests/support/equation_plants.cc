#include "tests/support/equation_plants.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace faultline {
namespace {

std::string Term(double factor, const std::string& name) {
  return absl::StrFormat(" + %.17g * %s", factor, name);
}

void MakeParameters(ModelSpec& model) {
  const Rows A = std::get<Rows>(std::exchange(model.A, {}));
  for (size_t i = 0; i < A.size(); ++i) {
    for (size_t j = 0; j < A.size(); ++j) model.parameters[absl::StrCat("a", i, "_", j)] = A[i][j];
  }
}

// What the inputs and the faults add to one row.
std::string Forcing(const PlantSpec& spec, const MatrixSpec& by_inputs,
                    MatrixSpec FaultSpec::*direction, size_t row) {
  std::string text;
  for (size_t j = 0; IsGiven(by_inputs) && j < spec.inputs.size(); ++j)
    text += Term(std::get<Rows>(by_inputs)[row][j], spec.inputs[j].name);
  for (const FaultSpec& fault : spec.faults) {
    if (IsGiven(fault.*direction)) text += Term(std::get<List>(fault.*direction)[row], fault.name);
  }
  return text;
}

}  // namespace

PlantSpec AsEquations(PlantSpec spec, const std::string& state_term,
                      const std::string& output_term) {
  ModelSpec& model = spec.model;
  const Rows C = std::get<Rows>(model.C);
  const auto state = [](size_t i) { return absl::StrCat("x", i + 1); };
  for (size_t i = 0; i < C[0].size(); ++i) {
    std::string text = state(i) + (model.continuous ? "' = 0" : "[k+1] = 0");
    for (size_t j = 0; j < C[0].size(); ++j)
      absl::StrAppend(&text, " + a", i, "_", j, " * ", state(j));
    model.equations.push_back(
        absl::StrCat(text, Forcing(spec, model.B, &FaultSpec::Bf, i), state_term));
  }
  for (size_t i = 0; i < C.size(); ++i) {
    std::string text = spec.outputs[i].name + " = 0";
    for (size_t j = 0; j < C[i].size(); ++j) text += Term(C[i][j], state(j));
    model.equations.push_back(
        absl::StrCat(text, Forcing(spec, model.D, &FaultSpec::Df, i), output_term));
  }
  MakeParameters(model);
  model.B = model.C = model.D = {};
  for (FaultSpec& fault : spec.faults) {
    fault.Bf = fault.Df = {};
    if (fault.model) MakeParameters(*fault.model);
  }
  return spec;
}

PlantSpec PlantOf(const std::string& equations, NamedValues parameters) {
  return {.name = "equations",
          .sample_time = 1,
          .inputs = {{.name = "u"}},
          .outputs = {{.name = "y"}},
          .model = {
              .Q = 1e-6, .R = 1e-4, .equations = {equations}, .parameters = std::move(parameters)}};
}

}  // namespace faultline
