#include "server/convert/design.h"

#include "core/analyze/distinguishability.h"
#include "core/analyze/placement.h"
#include "core/analyze/residual.h"
#include "server/convert/fields.h"
#include "server/convert/plant.h"
#include "status/propagate.h"

namespace faultline {
namespace {

template <typename Values, typename Field>
void Fill(const Values& values, Field* field) {
  for (const auto& value : values) *field->Add() = value;
}

Names ToNames(const google::protobuf::RepeatedPtrField<std::string>& names) {
  return {names.begin(), names.end()};
}

absl::StatusOr<Window> ToWindow(const v1::Window& message) {
  Window window{.frames = IfSet(message.has_frames(), message.frames()),
                .profile = ToList(message.profile())};
  switch (message.shape()) {
    case v1::Window::SHAPE_UNSPECIFIED:
      break;
    case v1::Window::CONSTANT:
      window.shape = Window::kConstant;
      break;
    case v1::Window::STEP:
      window.shape = Window::kStep;
      break;
    case v1::Window::RAMP:
      window.shape = Window::kRamp;
      break;
    default:
      return FieldError("window.shape", "is ", message.shape(), ", which is no known shape");
  }
  return window;
}

absl::StatusOr<Requirement> ToRequirement(const v1::Requirement& message) {
  RETURN_IF_ERROR(CheckFormat(message.format(), "requirement.format"));
  Requirement requirement{IfSet(message.has_share(), message.share())};
  for (const v1::Requirement::Pair& pair : message.pairs()) {
    requirement.pairs.push_back({pair.fault(), pair.against(),
                                 IfSet(pair.has_share(), pair.share()),
                                 IfSet(pair.has_value(), pair.value())});
  }
  return requirement;
}

absl::StatusOr<FaultTable> ToTable(const v1::DistinguishabilityTable& message) {
  const int count = message.faults_size();
  const auto misshapen = [&](const v1::Matrix::Row& row) { return row.values_size() != count + 1; };
  if (message.rows_size() != count ||
      std::any_of(message.rows().begin(), message.rows().end(), misshapen))
    return FieldError("reference.rows", "must be ", Count(count, "row"), " of ", count + 1,
                      " values");
  FaultTable table{ToNames(message.faults()), Matrix(count, count + 1)};
  for (int i = 0; i < count; ++i)
    std::copy_n(message.rows(i).values().begin(), count + 1, table.values.row(i).begin());
  return table;
}

v1::DistinguishabilityTable ToMessage(const FaultTable& table) {
  v1::DistinguishabilityTable message;
  Fill(table.faults, message.mutable_faults());
  for (const auto& row : table.values.rowwise()) Fill(row, message.add_rows()->mutable_values());
  return message;
}

v1::SensorSet ToMessage(const SensorSet& choice) {
  v1::SensorSet message;
  Fill(choice.sensors, message.mutable_sensors());
  message.set_cost(choice.cost);
  message.set_optimal(choice.optimal);
  message.set_lower_bound(choice.lower_bound);
  message.set_reached_share(choice.reached_share);
  return message;
}

v1::SteadyState ToMessage(const SteadyState& steady, const Plant& plant) {
  v1::SteadyState message;
  const auto fill = [](const Names& names, const Vector& values, auto* field) {
    for (Index i = 0; i < values.size(); ++i) {
      v1::SteadyState::Value& entry = *field->Add();
      entry.set_name(names[i]);
      entry.set_value(values[i]);
    }
  };
  fill(NamesOf(plant.inputs), steady.inputs, message.mutable_inputs());
  fill(plant.states, steady.states, message.mutable_states());
  fill(NamesOf(plant.outputs), steady.outputs, message.mutable_outputs());
  message.set_unstable(steady.unstable);
  return message;
}

// For a whole analysis, or one point's.
template <typename Result, typename Message>
void FillFaults(const Result& result, Message& message) {
  *message.mutable_table() = ToMessage(FaultTable{NamesOf(result.faults), result.table});
  for (const FaultAnalysis& fault : result.faults) {
    v1::Analysis::Fault& entry = *message.add_faults();
    entry.set_name(fault.name);
    entry.set_unit(fault.unit);
    entry.set_smallest_detectable(fault.smallest_detectable);
    entry.set_smallest_isolable(fault.smallest_isolable);
    Fill(fault.confused_with, entry.mutable_confused_with());
  }
}

// What every answer has.
template <typename Message, typename Result>
Message Begin(const Result& result) {
  Message message;
  Fill(result.profile, message.mutable_profile());
  for (const Warning& warning : result.warnings) *message.add_warnings() = ToWarning(warning);
  return message;
}

}  // namespace

absl::StatusOr<v1::Analysis> AnswerAnalyze(const v1::AnalyzeRequest& request,
                                           Supervisor& supervisor) {
  AnalysisOptions options{.with = ToNames(request.with_candidates()),
                          .false_alarm_probability = IfSet(request.has_false_alarm_probability(),
                                                           request.false_alarm_probability())};
  ASSIGN_OR_RETURN(options.window, ToWindow(request.window()));
  options.points = ToOperatingPoints(request.operating_points());
  for (const v1::FaultSet& set : request.against())
    options.against.push_back(ToNames(set.faults()));
  if (request.has_detection_probability())
    options.detection_probability = request.detection_probability();
  ASSIGN_OR_RETURN(const Plant plant, ToPlant(request.plant()));
  ASSIGN_OR_RETURN(const Analysis analysis, Analyze(plant, options, supervisor));

  auto answer = Begin<v1::Analysis>(analysis);
  FillFaults(analysis, answer);
  for (const PointAnalysis& point : analysis.points) {
    v1::Analysis::Point& entry = *answer.add_points();
    *entry.mutable_steady_state() = ToMessage(point.steady_state, plant);
    entry.set_problem(point.problem);
    if (point.problem.empty()) FillFaults(point, entry);
  }
  for (Index j = 0; j < analysis.against.cols(); ++j) {
    v1::Analysis::Against& entry = *answer.add_against();
    Fill(options.against[j], entry.mutable_faults());
    Fill(analysis.against.col(j), entry.mutable_distinguishability());
  }
  answer.set_false_alarm_probability(analysis.false_alarm_probability);
  answer.set_detection_probability(options.detection_probability);
  return answer;
}

absl::StatusOr<v1::Residual> AnswerDesignResidual(const v1::DesignResidualRequest& request,
                                                  Supervisor& supervisor) {
  ResidualOptions options{.with = ToNames(request.with_candidates()),
                          .fault = request.fault(),
                          .against = ToNames(request.against())};
  if (request.has_operating_point()) options.point = ToOperatingPoint(request.operating_point());
  ASSIGN_OR_RETURN(options.window, ToWindow(request.window()));
  ASSIGN_OR_RETURN(const Plant plant, ToPlant(request.plant()));
  ASSIGN_OR_RETURN(const Residual residual, DesignResidual(plant, options, supervisor));

  auto answer = Begin<v1::Residual>(residual);
  answer.set_fault_to_noise_ratio(residual.ratio);
  for (Index i = 0; i < residual.weights.rows(); ++i) {
    v1::Residual::Term& term = *answer.add_terms();
    term.set_channel(residual.channels[i].name);
    term.set_offset(residual.channels[i].offset);
    Fill(residual.weights.row(i), term.mutable_weights());
  }
  for (Index i = 0; i < residual.responses.size(); ++i) {
    v1::Residual::Response& response = *answer.add_responses();
    response.set_fault(residual.faults[i]);
    response.set_mean(residual.responses[i]);
  }
  return answer;
}

absl::StatusOr<v1::Placement> AnswerPlaceSensors(const v1::PlaceSensorsRequest& request,
                                                 Supervisor& supervisor) {
  if (!v1::PlaceSensorsRequest::Method_IsValid(request.method()))
    return FieldError("method", "is ", request.method(), ", which is no known method");
  PlacementOptions options{.with = ToNames(request.with_candidates()),
                           .greedy = request.method() == v1::PlaceSensorsRequest::GREEDY,
                           .curve = ToList(request.curve()),
                           .points = ToOperatingPoints(request.operating_points())};
  if (request.has_time_limit()) options.time_limit = request.time_limit();
  ASSIGN_OR_RETURN(options.window, ToWindow(request.window()));
  ASSIGN_OR_RETURN(options.requirement, ToRequirement(request.requirement()));
  ASSIGN_OR_RETURN(options.reference, ToTable(request.reference()));
  ASSIGN_OR_RETURN(const Plant plant, ToPlant(request.plant()));
  ASSIGN_OR_RETURN(const Placement placement, PlaceSensors(plant, options, supervisor));

  auto answer = Begin<v1::Placement>(placement);
  *answer.mutable_choice() = ToMessage(placement.choice);
  *answer.mutable_table() = ToMessage(placement.table);
  for (const SteadyState& steady : placement.steady_states)
    *answer.add_steady_states() = ToMessage(steady, plant);
  for (const std::optional<SensorSet>& choice : placement.curve) {
    v1::Placement::Point& point = *answer.add_curve();
    point.set_share(options.curve[answer.curve_size() - 1]);
    if (choice) *point.mutable_choice() = ToMessage(*choice);
  }
  return answer;
}

v1::JobProgress ToMessage(const Progress& progress) {
  v1::JobProgress message;
  message.set_share_done(progress.done);
  if (progress.cost) message.set_cost(*progress.cost);
  if (progress.lower_bound) message.set_lower_bound(*progress.lower_bound);
  return message;
}

}  // namespace faultline
