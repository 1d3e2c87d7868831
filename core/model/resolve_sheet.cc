#include "core/model/resolve_sheet.h"

#include <set>

#include "core/math/decompositions.h"
#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "core/model/names.h"
#include "core/model/sheet.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckPointCount(Index count, Index least, absl::string_view field,
                             absl::string_view noun, int width) {
  if (count < least || count > kMaxPointSize) {
    return FieldError(field, "gives each point ", Count(count, noun), ", but a sheet has from ",
                      least, " to ", kMaxPointSize, ". List those of one point");
  }
  if (count * width <= kMaxScanSize) return absl::OkStatus();
  return FieldError("sheet.width", "is ", width, ", which makes ", Count(count * width, noun),
                    " in a scan, but the limit is ", kMaxScanSize);
}

absl::Status CheckSheetKeys(const PlantSpec& spec) {
  const SheetSpec& sheet = *spec.sheet;
  if (sheet.width < 1 || sheet.width > kMaxSheetWidth) {
    return FieldError("sheet.width", "is ", sheet.width == 0 ? "missing or " : "", sheet.width,
                      ", but must be the number of positions in a scan, from 1 to ",
                      kMaxSheetWidth);
  }
  if (sheet.first_position < 0 || sheet.first_position > 1'000'000) {
    return FieldError("sheet.first_position", "is ", sheet.first_position,
                      ", but must be from 0 to 1000000");
  }
  for (const auto& [matrix, key] : {std::pair{&sheet.A1, "A1"},
                                    {&sheet.A2, "A2"},
                                    {&sheet.C, "C"},
                                    {&sheet.Q, "Q"},
                                    {&sheet.R, "R"}}) {
    if (!IsGiven(*matrix))
      return FieldError(absl::StrCat("sheet.", key), "is missing, but a sheet needs it");
  }
  if (!spec.detectors.automatic())
    return FieldError("detectors", "names a detector that a sheet cannot use. Its own is `sheet`");
  if (!spec.candidates.empty())
    return FieldError("candidates", "cannot go with sheet, for which no sensors are placed");
  if (!spec.operating_points.empty())
    return FieldError("operating_points", "cannot go with sheet, whose model is linear");
  for (size_t i = 0; i < spec.outputs.size(); ++i) {
    if (spec.outputs[i].hold == 1) continue;
    return FieldError(Element("outputs", i) + ".hold", "is ", spec.outputs[i].hold,
                      ", but a sheet takes each value as new. Leave the repeats out of the scans");
  }
  if (spec.faults.size() <= kMaxSheetFaults) return absl::OkStatus();
  return FieldError("faults", "has ", spec.faults.size(), " entries, but the limit for a sheet is ",
                    kMaxSheetFaults, ". Each is looked for at every position");
}

Index CountPointStates(const PlantSpec& spec) {
  if (!spec.states.empty()) return std::ssize(spec.states);
  const SheetSpec& sheet = *spec.sheet;
  for (const std::optional<Index> written :
       {WrittenRows(sheet.A1), WrittenRows(sheet.A2), WrittenColumns(sheet.C)}) {
    if (written) return *written;
  }
  return std::ssize(spec.outputs);
}

absl::Status ResolveSheetNoise(const SheetSpec& spec, Extent states, SheetModel& sheet) {
  const MatrixSpec& shaping = IsGiven(spec.H1) ? spec.H1 : spec.H2;
  const auto* rows = std::get_if<Rows>(&shaping);
  const Extent noises{rows != nullptr && !rows->empty() ? std::ssize(rows->front())
                      : std::holds_alternative<List>(shaping) && states.size == 1
                          ? std::ssize(std::get<List>(shaping))
                          : states.size,
                      "source of noise"};
  RETURN_IF_ERROR(CheckPointCount(noises.size, 1, IsGiven(spec.H1) ? "sheet.H1" : "sheet.H2",
                                  "noise", /*width=*/1));
  ASSIGN_OR_RETURN(sheet.H1, ExpandMatrix(IsGiven(shaping) ? spec.H1 : MatrixSpec(1.0), "sheet.H1",
                                          states, noises));
  ASSIGN_OR_RETURN(sheet.H2, ExpandMatrix(spec.H2, "sheet.H2", states, noises));
  ASSIGN_OR_RETURN(const Matrix Q, ExpandCovariance(spec.Q, "sheet.Q", noises));
  const Matrix root = CovarianceRoot(Q).transpose();
  sheet.H1 *= root;
  sheet.H2 *= root;
  ASSIGN_OR_RETURN(sheet.R, ExpandCovariance(spec.R, "sheet.R", {sheet.C.rows(), "output"}));
  if (ClassifyDefiniteness(sheet.R) == Definiteness::kDefinite) return absl::OkStatus();
  return FieldError("sheet.R",
                    "is singular, but must be positive definite. Give each sensor some "
                    "noise of its own, if only that of its rounding");
}

absl::Status ResolveBoundaries(const SheetSpec& spec, Extent states, Extent inputs,
                               SheetModel& sheet) {
  if (std::holds_alternative<Rows>(spec.x0) ||
      (states.size == 1 && WrittenRows(spec.x0).value_or(1) > 1)) {
    ASSIGN_OR_RETURN(const Matrix x0,
                     ExpandMatrix(spec.x0, "sheet.x0", {sheet.width, "position"}, states));
    sheet.x0 = x0.transpose();
  } else {
    ASSIGN_OR_RETURN(const Vector x0, ExpandVector(spec.x0, "sheet.x0", states));
    sheet.x0 = x0.replicate(1, sheet.width);
  }
  if (IsGiven(spec.P0)) {
    ASSIGN_OR_RETURN(sheet.P0, ExpandCovariance(spec.P0, "sheet.P0", states));
  }
  ASSIGN_OR_RETURN(sheet.edge_x, ExpandVector(spec.edge_x, "sheet.edge.x", states));
  ASSIGN_OR_RETURN(sheet.edge_P, ExpandCovariance(spec.edge_P, "sheet.edge.P", states));
  ASSIGN_OR_RETURN(sheet.edge_B, ExpandMatrix(spec.edge_B, "sheet.edge.B", states, inputs));
  return absl::OkStatus();
}

absl::StatusOr<SheetModel> ResolveSheetModel(const PlantSpec& plant) {
  const SheetSpec& spec = *plant.sheet;
  const Extent states{CountPointStates(plant), "state"}, inputs{std::ssize(plant.inputs), "input"},
      outputs{std::ssize(plant.outputs), "output"};
  RETURN_IF_ERROR(CheckPointCount(outputs.size, 1, "outputs", "output", spec.width));
  RETURN_IF_ERROR(CheckPointCount(inputs.size, 0, "inputs", "input", spec.width));
  RETURN_IF_ERROR(CheckPointCount(states.size, 1, plant.states.empty() ? "sheet.A1" : "states",
                                  "state", spec.width));
  SheetModel sheet;
  sheet.width = spec.width;
  sheet.first_position = spec.first_position;
  sheet.inputs = plant.inputs;
  sheet.outputs = plant.outputs;
  sheet.options = spec.options;
  for (size_t i = 0; i < plant.inputs.size(); ++i) {
    const int zones = (i < spec.zones.size() ? spec.zones[i] : std::nullopt).value_or(spec.width);
    if (zones < 1 || zones > spec.width) {
      return FieldError(Element("inputs", i) + ".zones", "is ", zones,
                        ", but must be from 1 to the width, ", spec.width);
    }
    sheet.zones.push_back(zones);
  }
  ASSIGN_OR_RETURN(sheet.A1, ExpandMatrix(spec.A1, "sheet.A1", states, states));
  ASSIGN_OR_RETURN(sheet.A2, ExpandMatrix(spec.A2, "sheet.A2", states, states));
  ASSIGN_OR_RETURN(sheet.B1, ExpandMatrix(spec.B1, "sheet.B1", states, inputs));
  ASSIGN_OR_RETURN(sheet.B2, ExpandMatrix(spec.B2, "sheet.B2", states, inputs));
  ASSIGN_OR_RETURN(sheet.C, ExpandMatrix(spec.C, "sheet.C", outputs, states));
  RETURN_IF_ERROR(ResolveSheetNoise(spec, states, sheet));
  RETURN_IF_ERROR(ResolveBoundaries(spec, states, inputs, sheet));
  return sheet;
}

absl::StatusOr<SheetFault> ResolveSheetFault(const FaultSpec& spec, const SheetFaultSpec& own,
                                             const std::string& field, const SheetModel& sheet) {
  for (const auto& [given, key] : {std::pair{spec.gain.has_value(), "gain"},
                                   {spec.size.has_value(), "size"},
                                   {spec.model.has_value(), "model"},
                                   {!spec.symbol.empty(), "symbol"},
                                   {IsGiven(spec.Bf), "Bf"},
                                   {IsGiven(spec.Df), "Df"}}) {
    if (!given) continue;
    return FieldError(absl::StrCat(field, ".", key),
                      "cannot go with sheet, whose faults are additive and of unknown size. Give a "
                      "sensor, an actuator, or F1, F2 and Kf");
  }
  const bool direction = IsGiven(own.F1) || IsGiven(own.F2) || IsGiven(own.Kf);
  if ((direction ? 1 : 0) + (spec.sensor.empty() ? 0 : 1) + (spec.actuator.empty() ? 0 : 1) != 1)
    return FieldError(field, "must have exactly one of: sensor; actuator; F1, F2 and Kf");
  if (!spec.sensor.empty()) {
    ASSIGN_OR_RETURN(const int output,
                     FindName(NamesOf(sheet.outputs), spec.sensor, field + ".sensor", "output"));
    return sheet.SensorFault(output);
  }
  if (!spec.actuator.empty()) {
    ASSIGN_OR_RETURN(const int input,
                     FindName(NamesOf(sheet.inputs), spec.actuator, field + ".actuator", "input"));
    return sheet.ActuatorFault(input);
  }
  SheetFault fault;
  ASSIGN_OR_RETURN(fault.F1, ExpandVector(own.F1, field + ".F1", {sheet.states(), "state"}));
  ASSIGN_OR_RETURN(fault.F2, ExpandVector(own.F2, field + ".F2", {sheet.states(), "state"}));
  ASSIGN_OR_RETURN(fault.Kf, ExpandVector(own.Kf, field + ".Kf", {sheet.C.rows(), "output"}));
  if (!fault.F1.isZero(0) || !fault.F2.isZero(0) || !fault.Kf.isZero(0)) return fault;
  return FieldError(field, "has only zeros in F1, F2 and Kf, so it does nothing");
}

void ListSheetFault(std::string name, std::string field, SheetFault fault, SheetModel& sheet,
                    Plant& plant) {
  Fault& listed = plant.faults.emplace_back();
  listed.name = std::move(name);
  listed.field = std::move(field);
  if (fault.sensor) listed.sensor = sheet.OutputAt(*fault.sensor, 0);
  if (fault.actuator) listed.actuator = sheet.InputAt(*fault.actuator, 0);
  sheet.faults.push_back(std::move(fault));
}

// One for each sensor and actuator, and a streak in each state that no actuator drives alone.
absl::Status ListDefaultFaults(const Names& states, SheetModel& sheet, Plant& plant) {
  for (int k = 0; k < std::ssize(sheet.outputs); ++k)
    ListSheetFault(sheet.outputs[k].name, Element("outputs", k), sheet.SensorFault(k), sheet,
                   plant);
  for (int k = 0; k < std::ssize(sheet.inputs); ++k)
    ListSheetFault(sheet.inputs[k].name, Element("inputs", k), sheet.ActuatorFault(k), sheet,
                   plant);
  for (Index k = 0; k < sheet.states(); ++k) {
    const auto drives_alone = [&](const SheetFault& fault) {
      return fault.F1[k] != 0 && (fault.F1.array() != 0).count() == 1 && fault.F2.isZero(0);
    };
    if (std::any_of(sheet.faults.begin(), sheet.faults.end(), drives_alone)) continue;
    const Index n = sheet.states();
    ListSheetFault(states[k] + "_streak", Element("states", k),
                   {Vector::Unit(n, k), Vector::Zero(n), Vector::Zero(sheet.C.rows())}, sheet,
                   plant);
  }
  std::set<std::string> taken = {"healthy"};
  for (const Fault& fault : plant.faults) {
    if (taken.insert(fault.name).second) continue;
    return FieldError("faults", "is left out, so ", fault.field, " would get a fault named \"",
                      fault.name, "\", which is taken. Rename it, or list the faults");
  }
  return absl::OkStatus();
}

absl::Status SpreadChannel(const Channel& channel, int count, bool numbered, int first,
                           const std::string& field, std::set<std::string>& taken,
                           std::vector<Channel>& channels) {
  for (int i = 0; i < count; ++i) {
    Channel& copy = channels.emplace_back(channel);
    if (numbered) absl::StrAppend(&copy.name, "_", first + i);
    if (!taken.insert(copy.name).second) {
      return FieldError(field, "gives a position the name \"", copy.name,
                        "\", which is already in use. Choose another");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Plant> ResolveSheetPlant(const PlantSpec& spec) {
  RETURN_IF_ERROR(CheckSheetKeys(spec));
  ASSIGN_OR_RETURN(SheetModel sheet, ResolveSheetModel(spec));
  Plant plant;
  plant.name = spec.name;
  plant.sample_time = spec.sample_time;
  plant.false_alarm_rate = spec.false_alarm_rate;
  plant.delays = spec.delays;

  std::set<std::string> taken;
  for (size_t i = 0; i < sheet.inputs.size(); ++i) {
    RETURN_IF_ERROR(SpreadChannel(sheet.inputs[i], sheet.zones[i], sheet.zones[i] > 1,
                                  sheet.first_position, Element("inputs", i), taken, plant.inputs));
  }
  for (size_t i = 0; i < sheet.outputs.size(); ++i) {
    RETURN_IF_ERROR(SpreadChannel(sheet.outputs[i], sheet.width, true, sheet.first_position,
                                  Element("outputs", i), taken, plant.outputs));
  }
  Names& states = sheet.state_names = spec.states;
  while (std::ssize(states) < sheet.states())
    states.push_back(absl::StrCat("x", states.size() + 1));
  for (const std::string& state : states) {
    for (int i = 0; i < sheet.width; ++i)
      plant.states.push_back(absl::StrCat(state, "_", sheet.first_position + i));
  }

  if (spec.faults.empty()) RETURN_IF_ERROR(ListDefaultFaults(states, sheet, plant));
  for (size_t i = 0; i < spec.faults.size(); ++i) {
    const std::string field = Element("faults", i);
    const SheetFaultSpec own =
        i < spec.sheet->faults.size() ? spec.sheet->faults[i] : SheetFaultSpec();
    ASSIGN_OR_RETURN(SheetFault fault, ResolveSheetFault(spec.faults[i], own, field, sheet));
    ListSheetFault(spec.faults[i].name, field, std::move(fault), sheet, plant);
  }
  plant.sheet = std::make_shared<const SheetModel>(std::move(sheet));
  return plant;
}

}  // namespace faultline
