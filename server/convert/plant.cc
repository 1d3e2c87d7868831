#include "server/convert/plant.h"

#include "core/model/sheet.h"
#include "server/alarm_options.h"
#include "server/convert/engine.h"
#include "server/convert/fields.h"
#include "server/convert/sheet.h"
#include "status/propagate.h"

namespace faultline {
namespace {

NamedValues ToNamedValues(const google::protobuf::Map<std::string, double>& values) {
  NamedValues named;
  for (const auto& value : values) named[value.first] = value.second;
  return named;
}

absl::StatusOr<ModelSpec> ToModel(const v1::Model& message, const std::string& field) {
  ModelSpec model{.continuous = message.continuous(),
                  .equations = {message.equations().begin(), message.equations().end()},
                  .parameters = ToNamedValues(message.parameters()),
                  .noises = ToNamedValues(message.noises())};
  const std::tuple<MatrixSpec&, const v1::Matrix&, const char*> matrices[] = {
      {model.E, message.e(), ".E"},    {model.A, message.a(), ".A"},
      {model.B, message.b(), ".B"},    {model.C, message.c(), ".C"},
      {model.D, message.d(), ".D"},    {model.G, message.g(), ".G"},
      {model.Q, message.q(), ".Q"},    {model.R, message.r(), ".R"},
      {model.N, message.n(), ".N"},    {model.noise_ar, message.noise_ar(), ".noise_ar"},
      {model.x0, message.x0(), ".x0"}, {model.P0, message.p0(), ".P0"}};
  for (const auto& [target, source, key] : matrices) {
    ASSIGN_OR_RETURN(target, ToMatrix(source, field + key));
  }
  return model;
}

absl::StatusOr<FaultSpec> ToFault(const v1::Fault& message, const std::string& field) {
  FaultSpec fault{.name = message.name(),
                  .sensor = message.sensor(),
                  .actuator = message.actuator(),
                  .gain = IfSet(message.has_gain(), message.gain()),
                  .size = IfSet(message.has_size(), message.size())};
  fault.symbol = message.symbol();
  ASSIGN_OR_RETURN(fault.Bf, ToMatrix(message.bf(), field + ".Bf"));
  ASSIGN_OR_RETURN(fault.Df, ToMatrix(message.df(), field + ".Df"));
  if (message.has_model()) {
    ASSIGN_OR_RETURN(fault.model, ToModel(message.model(), field + ".model"));
  }
  return fault;
}

template <typename Options, typename Message>
Options ToWindowed(const Message& message) {
  Options options{.threshold = IfSet(message.has_threshold(), message.threshold())};
  if (message.has_window()) options.window = message.window();
  return options;
}

HealthOptions ToHealth(const v1::HealthOptions& message) {
  HealthOptions options{.threshold = IfSet(message.has_threshold(), message.threshold())};
  if (message.has_missing_after()) options.missing_after = message.missing_after();
  if (message.has_spike()) options.spike = message.spike();
  if (message.has_drift()) options.drift = message.drift();
  options.resting = {message.resting().begin(), message.resting().end()};
  return options;
}

TestsOptions ToTests(const v1::TestsOptions& message) {
  auto options = ToWindowed<TestsOptions>(message);
  if (message.has_max_faults()) options.max_faults = message.max_faults();
  if (message.has_share()) options.share = message.share();
  return options;
}

absl::StatusOr<CalibratedOptions> ToCalibrated(const v1::CalibratedOptions& message) {
  CalibratedOptions options{.windows = {message.windows().begin(), message.windows().end()},
                            .steps = ToList(message.steps())};
  ASSIGN_OR_RETURN(options.mean_limits,
                   ToMatrix(message.mean_limits(), "detectors.calibrated.mean_limits"));
  ASSIGN_OR_RETURN(options.spread_limits,
                   ToMatrix(message.spread_limits(), "detectors.calibrated.spread_limits"));
  if (message.has_threshold()) options.threshold = message.threshold();
  return options;
}

absl::StatusOr<DetectorOptions> ToDetectors(const v1::Detectors& message) {
  DetectorOptions options;
  if (message.has_imm()) {
    const v1::ImmOptions& imm = message.imm();
    options.imm = {.initial = ToList(imm.initial()),
                   .threshold = IfSet(imm.has_threshold(), imm.threshold())};
    if (imm.has_noise()) options.imm->noise = imm.noise();
    ASSIGN_OR_RETURN(MatrixSpec transition, ToMatrix(imm.transition(), "detectors.imm.transition"));
    if (IsGiven(transition)) options.imm->transition = std::move(transition);
  }
  if (message.has_glr()) options.glr = ToWindowed<GlrOptions>(message.glr());
  if (message.has_fir_bank()) options.fir_bank = ToWindowed<FirBankOptions>(message.fir_bank());
  if (message.has_noise()) {
    options.noise = ToWindowed<NoiseOptions>(message.noise());
    if (message.noise().has_estimation_window())
      options.noise->estimation_window = message.noise().estimation_window();
  }
  if (message.has_health()) options.health = ToHealth(message.health());
  if (message.has_tests()) options.tests = ToTests(message.tests());
  if (message.has_calibrated()) {
    ASSIGN_OR_RETURN(options.calibrated, ToCalibrated(message.calibrated()));
  }
  return options;
}

std::vector<Channel> ToChannels(const google::protobuf::RepeatedPtrField<v1::Channel>& messages) {
  std::vector<Channel> channels;
  for (const v1::Channel& message : messages) {
    channels.push_back({message.name(), message.unit(), message.offset(),
                        message.has_hold() ? message.hold() : 1,
                        IfSet(message.has_resolution(), message.resolution())});
  }
  return channels;
}

}  // namespace

absl::StatusOr<PlantSpec> ToSpec(const v1::Plant& message) {
  RETURN_IF_ERROR(CheckFormat(message.format()));
  PlantSpec spec{.name = message.name(),
                 .sample_time = message.sample_time(),
                 .states = {message.states().begin(), message.states().end()},
                 .inputs = ToChannels(message.inputs()),
                 .outputs = ToChannels(message.outputs())};
  ASSIGN_OR_RETURN(spec.model, ToModel(message.model(), "model"));
  for (const v1::Fault& fault : message.faults()) {
    const std::string field = Element("faults", spec.faults.size());
    ASSIGN_OR_RETURN(spec.faults.emplace_back(), ToFault(fault, field));
  }
  if (message.has_false_alarm_rate()) spec.false_alarm_rate = message.false_alarm_rate();
  ASSIGN_OR_RETURN(spec.detectors, ToDetectors(message.detectors()));
  for (const v1::CandidateSensor& sensor : message.candidates()) {
    spec.candidates.push_back({sensor.name(), ToList(sensor.c()), sensor.variance(),
                               sensor.has_cost() ? sensor.cost() : 1, ToList(sensor.d()),
                               ToList(sensor.noise_ar()), sensor.fault(), sensor.reads()});
  }
  ASSIGN_OR_RETURN(spec.engine, ToEngine(message));
  spec.operating_points = ToOperatingPoints(message.operating_points());
  spec.delays = {message.alarms().on_delay(), message.alarms().off_delay()};
  ASSIGN_OR_RETURN(spec.sheet, ToSheet(message));
  RETURN_IF_ERROR(CheckAlarmOptions(message));
  return spec;
}

OperatingPoint ToOperatingPoint(const v1::OperatingPoint& message) {
  return {ToNamedValues(message.inputs()), ToNamedValues(message.states())};
}

std::vector<OperatingPoint> ToOperatingPoints(
    const google::protobuf::RepeatedPtrField<v1::OperatingPoint>& messages) {
  std::vector<OperatingPoint> points;
  for (const v1::OperatingPoint& message : messages) points.push_back(ToOperatingPoint(message));
  return points;
}

absl::StatusOr<Plant> ToPlant(const v1::Plant& message) {
  ASSIGN_OR_RETURN(const PlantSpec spec, ToSpec(message));
  return ResolvePlant(spec);
}

absl::StatusOr<Scenario> ToScenario(const v1::Scenario& message) {
  RETURN_IF_ERROR(CheckFormat(message.format()));
  Scenario scenario{.frames = message.frames()};
  scenario.dropout = message.dropout();
  for (const auto& [name, signal] : message.inputs()) {
    scenario.inputs.push_back({.name = name,
                               .value = IfSet(signal.has_value(), signal.value()),
                               .amplitude = signal.amplitude(),
                               .period = signal.period(),
                               .noise = signal.noise()});
    for (const auto& step : signal.steps())
      scenario.inputs.back().steps.push_back({step.from_frame(), step.value()});
  }
  for (const v1::Injection& fault : message.faults()) {
    scenario.faults.push_back({.fault = fault.fault(),
                               .sensor = fault.sensor(),
                               .actuator = fault.actuator(),
                               .size = IfSet(fault.has_size(), fault.size()),
                               .gain = IfSet(fault.has_gain(), fault.gain()),
                               .noise = IfSet(fault.has_noise(), fault.noise()),
                               .stuck = fault.stuck(),
                               .stuck_at = IfSet(fault.has_stuck_at(), fault.stuck_at()),
                               .missing = fault.missing(),
                               .from = fault.from_frame(),
                               .to = IfSet(fault.has_to_frame(), fault.to_frame()),
                               .ramp = fault.ramp(),
                               .every = IfSet(fault.has_every(), fault.every()),
                               .lasting = IfSet(fault.has_lasting(), fault.lasting()),
                               .cylinders = {fault.cylinders().begin(), fault.cylinders().end()},
                               .rate = IfSet(fault.has_rate(), fault.rate()),
                               .burn = IfSet(fault.has_burn(), fault.burn())});
    AddPlace(fault, scenario.faults.back());
  }
  if (message.has_engine()) scenario.engine = ToConditions(message.engine());
  return scenario;
}

v1::Plant DefinitionOf(v1::Plant message) {
  message.set_format(message.format() == 0 ? 1 : message.format());
  message.clear_revision();
  message.clear_create_time();
  message.clear_update_time();
  message.clear_status();
  return message;
}

v1::PlantStatus ToStatus(const Plant& plant) {
  v1::PlantStatus status;
  for (const std::string& state : plant.sheet ? plant.sheet->state_names : plant.states)
    status.add_states(state);
  for (const Fault& fault : plant.faults) status.add_faults(fault.name);
  return status;
}

v1::PlantStatus ToStatus(const DiagnoserDesign& design) {
  v1::PlantStatus status = ToStatus(design.plant());
  for (const std::string& mode : design.modes()) status.add_modes(mode);
  for (const auto& detector : design.detectors()) {
    v1::PlantStatus::Detector& entry = *status.add_detectors();
    entry.set_name(detector.name);
    entry.set_threshold(detector.threshold);
  }
  for (const Warning& warning : design.warnings()) *status.add_warnings() = ToWarning(warning);
  return status;
}

}  // namespace faultline
