#include "server/convert/sheet.h"

#include "core/model/sheet.h"
#include "server/convert/fields.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Of all outputs together. It bounds the memory of a point of a trace.
constexpr int kMostStrips = 512;

// The first key that only a sheet may have, or nothing.
std::string FindSheetKey(const v1::Plant& plant) {
  for (int i = 0; i < plant.inputs_size(); ++i) {
    if (plant.inputs(i).has_zones()) return Element("inputs", i) + ".zones";
  }
  for (int i = 0; i < plant.faults_size(); ++i) {
    const v1::Fault& fault = plant.faults(i);
    if (fault.has_f1()) return Element("faults", i) + ".F1";
    if (fault.has_f2()) return Element("faults", i) + ".F2";
    if (fault.has_kf()) return Element("faults", i) + ".Kf";
  }
  return plant.detectors().has_sheet() ? "detectors.sheet" : "";
}

absl::Status ReadSheetMatrices(const v1::Sheet& message, SheetSpec& spec) {
  const v1::Sheet::Edge& edge = message.edge();
  const std::tuple<MatrixSpec&, const v1::Matrix&, const char*> matrices[] = {
      {spec.A1, message.a1(), "A1"},     {spec.A2, message.a2(), "A2"},
      {spec.B1, message.b1(), "B1"},     {spec.B2, message.b2(), "B2"},
      {spec.H1, message.h1(), "H1"},     {spec.H2, message.h2(), "H2"},
      {spec.C, message.c(), "C"},        {spec.Q, message.q(), "Q"},
      {spec.R, message.r(), "R"},        {spec.x0, message.x0(), "x0"},
      {spec.P0, message.p0(), "P0"},     {spec.edge_x, edge.x(), "edge.x"},
      {spec.edge_P, edge.p(), "edge.P"}, {spec.edge_B, edge.b(), "edge.B"}};
  for (const auto& [target, source, key] : matrices) {
    ASSIGN_OR_RETURN(target, ToMatrix(source, absl::StrCat("sheet.", key)));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const SheetSpec>> ToSheet(const v1::Plant& plant) {
  for (int i = 0; i < plant.outputs_size(); ++i) {
    if (plant.outputs(i).has_zones())
      return FieldError(Element("outputs", i) + ".zones", "belongs to an input of a sheet");
  }
  if (!plant.has_sheet()) {
    const std::string key = FindSheetKey(plant);
    if (key.empty()) return nullptr;
    return FieldError(key, "belongs to a sheet, but the plant has no `sheet`");
  }
  if (plant.has_model() || plant.has_engine())
    return FieldError(plant.has_model() ? "model" : "engine", "cannot go with sheet. Keep one");
  const v1::Sheet& message = plant.sheet();
  SheetSpec spec{.width = message.width()};
  if (message.has_first_position()) spec.first_position = message.first_position();
  RETURN_IF_ERROR(ReadSheetMatrices(message, spec));
  for (const v1::Channel& input : plant.inputs())
    spec.zones.push_back(IfSet(input.has_zones(), input.zones()));
  for (const v1::Fault& fault : plant.faults()) {
    const std::string field = Element("faults", spec.faults.size());
    SheetFaultSpec& own = spec.faults.emplace_back();
    ASSIGN_OR_RETURN(own.F1, ToMatrix(fault.f1(), field + ".F1"));
    ASSIGN_OR_RETURN(own.F2, ToMatrix(fault.f2(), field + ".F2"));
    ASSIGN_OR_RETURN(own.Kf, ToMatrix(fault.kf(), field + ".Kf"));
  }
  const v1::SheetOptions& options = plant.detectors().sheet();
  if (options.has_window()) spec.options.window = options.window();
  spec.options.threshold = IfSet(options.has_threshold(), options.threshold());
  spec.options.band = IfSet(options.has_band(), options.band());
  return std::make_shared<const SheetSpec>(std::move(spec));
}

void AddPlace(const v1::Injection& message, Injection& injection) {
  injection.position = IfSet(message.has_position(), message.position());
  injection.across = {message.across().begin(), message.across().end()};
  injection.shape = ToList(message.shape());
}

v1::FaultEstimate::Across ToAcross(const Candidate& fault, const SheetModel& sheet) {
  v1::FaultEstimate::Across across;
  across.set_first_position(sheet.first_position + fault.first);
  across.set_last_position(sheet.first_position + fault.last);
  if (fault.channel >= 0) across.set_channel(sheet.PointChannel(fault.channel).name);
  return across;
}

v1::Layout::Scan ToScan(const DiagnoserDesign& design) {
  const SheetModel& sheet = *design.plant().sheet;
  v1::Layout::Scan scan;
  scan.set_width(sheet.width);
  scan.set_first_position(sheet.first_position);
  for (const Channel& output : sheet.outputs) scan.add_outputs(output.name);
  for (const double sd : design.monitor().residual_sds()) scan.add_residual_sds(sd);
  scan.set_strip_width((sheet.width - 1) / (kMostStrips / scan.outputs_size()) + 1);
  return scan;
}

}  // namespace faultline
