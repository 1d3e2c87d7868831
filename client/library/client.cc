#include "client/library/client.h"

#include "client/library/from_grpc.h"
#include "faultline/v1/admin.grpc.pb.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "faultline/v1/analysis.grpc.pb.h"
#include "faultline/v1/learn.grpc.pb.h"
#include "faultline/v1/plant.grpc.pb.h"
#include "grpcpp/channel.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Plants = v1::PlantService::Stub;
using Alarms = v1::AlarmService::Stub;
using Jobs = v1::AnalysisService::Stub;

constexpr int kPageSize = 1000;

template <typename Stub, typename Request, typename Response>
using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> Call(const Link& link, Method<Stub, Request, Response> method,
                              const Request& request) {
  Response response;
  RETURN_IF_ERROR(
      FromGrpc((Stub(link.channel()).*method)(link.NewCall().get(), request, &response)));
  return response;
}

template <typename Stub, typename Request, typename Response, typename Items, typename Sink>
absl::Status ForEachItem(const Link& link, Method<Stub, Request, Response> method, Request request,
                         const Items& (Response::*items)() const, const Sink& sink) {
  request.set_page_size(kPageSize);
  do {
    ASSIGN_OR_RETURN(const Response page, Call(link, method, request));
    for (const auto& item : (page.*items)()) RETURN_IF_ERROR(sink(item));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

template <typename Stub, typename Request, typename Response>
using StreamingMethod =
    std::unique_ptr<grpc::ClientReader<Response>> (Stub::*)(grpc::ClientContext*, const Request&);

// An error in `status`, or from the sink, cancels the call and becomes its outcome.
template <typename Response, typename Reader, typename Sink>
absl::Status ReadToEnd(grpc::ClientContext& context, Reader& reader, const Sink& sink,
                       absl::Status status = {}) {
  Response response;
  do {
    if (!status.ok()) context.TryCancel();
    if (!reader.Read(&response)) break;
    if (status.ok()) status = sink(response);
  } while (true);
  status.Update(FromGrpc(reader.Finish()));
  return status;
}

template <typename Stub, typename Request, typename Response, typename Sink>
absl::Status Drain(const Link& link, StreamingMethod<Stub, Request, Response> method,
                   const Request& request, const Sink& sink) {
  const std::unique_ptr<grpc::ClientContext> context = link.NewCall();
  Stub stub(link.channel());
  return ReadToEnd<Response>(*context, *(stub.*method)(context.get(), request), sink);
}

// A job's last response is the one with its answer.
template <typename Request, typename Response, typename Answer>
absl::StatusOr<Answer> Follow(const Link& link, StreamingMethod<Jobs, Request, Response> method,
                              const Request& request, bool (Response::*has_answer)() const,
                              const Answer& (Response::*get_answer)() const,
                              const Client::Sink<v1::JobProgress>& progress) {
  absl::StatusOr<Answer> answer = absl::InternalError("the server sent no answer");
  RETURN_IF_ERROR(Drain(link, method, request, [&](const Response& response) {
    if (!(response.*has_answer)()) return progress(response.progress());
    answer = (response.*get_answer)();
    return absl::OkStatus();
  }));
  return answer;
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const std::string& address, const Credentials& credentials) {
  ASSIGN_OR_RETURN(Link link, Link::Connect(address, credentials));
  return Client(std::move(link));
}

absl::StatusOr<v1::Plant> Client::CreatePlant(const v1::Plant& plant, bool validate_only) const {
  v1::CreatePlantRequest request;
  request.set_validate_only(validate_only);
  *request.mutable_plant() = plant;
  return Call(link_, &Plants::CreatePlant, request);
}

absl::StatusOr<v1::Plant> Client::GetPlant(const std::string& name, int64_t revision) const {
  v1::GetPlantRequest request;
  request.set_revision(revision);
  request.set_name(name);
  return Call(link_, &Plants::GetPlant, request);
}

absl::StatusOr<v1::Plant> Client::PutPlant(const v1::Plant& plant) const {
  v1::UpdatePlantRequest request;
  *request.mutable_plant() = plant;
  request.set_allow_missing(true);
  return Call(link_, &Plants::UpdatePlant, request);
}

absl::StatusOr<v1::Plant> Client::CheckPlant(const v1::Plant& plant) const {
  v1::CheckPlantRequest request;
  *request.mutable_plant() = plant;
  return Call(link_, &Plants::CheckPlant, request);
}

absl::Status Client::DeletePlant(const std::string& name) const {
  v1::DeletePlantRequest request;
  request.set_name(name);
  return Call(link_, &Plants::DeletePlant, request).status();
}

absl::StatusOr<std::vector<v1::Plant>> Client::ListPlants() const {
  std::vector<v1::Plant> plants;
  RETURN_IF_ERROR(ForEachItem(link_, &Plants::ListPlants, v1::ListPlantsRequest(),
                              &v1::ListPlantsResponse::plants, [&](const v1::Plant& plant) {
                                plants.push_back(plant);
                                return absl::OkStatus();
                              }));
  return plants;
}

absl::StatusOr<std::string> Client::StoreProblem() const {
  v1::ListPlantsRequest request;
  request.set_page_size(1);
  ASSIGN_OR_RETURN(const auto page, Call(link_, &Plants::ListPlants, request));
  return page.store_problem();
}

absl::Status Client::WatchAlarms(v1::WatchAlarmsRequest request,
                                 const Sink<v1::WatchAlarmsResponse>& sink,
                                 const Patience& patience) const {
  Backoff backoff(link_, patience);
  // The sink's own errors are no outage, whatever their code.
  absl::Status status;
  const auto take = [&](const v1::WatchAlarmsResponse& response) {
    backoff.Reset();
    request.set_after_cursor(response.cursor());
    request.set_history_id(response.history_id());
    return status = sink(response);
  };
  while (status.ok()) {
    const absl::Status outcome = Drain(link_, &Alarms::WatchAlarms, request, take);
    if (outcome.ok()) break;
    if (status.ok()) status = backoff.Pause(outcome);
  }
  return status;
}

absl::Status Client::ListAlarmEvents(const std::string& plant, const Sink<v1::AlarmEvent>& sink,
                                     std::optional<int64_t> after_cursor) const {
  v1::ListAlarmEventsRequest request;
  request.set_plant(plant);
  if (after_cursor) request.set_after_cursor(*after_cursor);
  return ForEachItem(link_, &Alarms::ListAlarmEvents, request, &v1::ListAlarmEventsResponse::events,
                     sink);
}

absl::Status Client::ListAlarms(const std::string& plant, const Sink<v1::AlarmEvent>& sink,
                                bool show_cleared) const {
  v1::ListAlarmsRequest request;
  request.set_plant(plant);
  request.set_show_cleared(show_cleared);
  return ForEachItem(link_, &Alarms::ListAlarms, request, &v1::ListAlarmsResponse::alarms, sink);
}

absl::StatusOr<v1::AlarmEvent> Client::AcknowledgeAlarm(
    const v1::AcknowledgeAlarmRequest& request) const {
  return Call(link_, &Alarms::AcknowledgeAlarm, request);
}

absl::StatusOr<v1::AlarmEvent> Client::ShelveAlarm(const v1::ShelveAlarmRequest& request) const {
  return Call(link_, &Alarms::ShelveAlarm, request);
}

absl::Status Client::Backup(const Sink<v1::BackupResponse>& sink) const {
  return Drain(link_, &v1::AdminService::Stub::Backup, v1::BackupRequest(), sink);
}

absl::Status Client::Simulate(const v1::SimulateRequest& request,
                              const Sink<v1::SimulateResponse>& sink) const {
  return Drain(link_, &Jobs::Simulate, request, sink);
}

absl::StatusOr<v1::Scores> Client::Evaluate(const v1::EvaluateRequest& request,
                                            const Sink<v1::EvaluateResponse>& progress) const {
  absl::StatusOr<v1::Scores> scores = absl::InternalError("the server sent no scores");
  const Sink<v1::EvaluateResponse> sink = [&](const v1::EvaluateResponse& response) {
    if (response.has_scores()) scores = response.scores();
    return progress && !response.has_scores() ? progress(response) : absl::OkStatus();
  };
  RETURN_IF_ERROR(Drain(link_, &Jobs::Evaluate, request, sink));
  return scores;
}

absl::StatusOr<v1::LearnResponse> Client::Learn(
    const std::function<absl::StatusOr<bool>(v1::LearnRequest&)>& fill,
    const Sink<v1::LearnResponse>& progress) const {
  const std::unique_ptr<grpc::ClientContext> context = link_.NewCall();
  v1::LearnService::Stub stub(link_.channel());
  const auto stream = stub.Learn(context.get());
  absl::StatusOr<bool> more = true;
  for (v1::LearnRequest request; (more = fill(request)).value_or(false) && stream->Write(request);)
    request.Clear();
  // After an error the logs are not whole, so the server must not take them to have ended.
  if (more.ok()) stream->WritesDone();
  absl::StatusOr<v1::LearnResponse> answer = absl::InternalError("the server sent no plant");
  const auto sink = [&](const v1::LearnResponse& response) {
    if (response.has_plant()) answer = response;
    return progress && !response.has_plant() ? progress(response) : absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadToEnd<v1::LearnResponse>(*context, *stream, sink, more.status()));
  return answer;
}

absl::StatusOr<v1::Analysis> Client::Analyze(const v1::AnalyzeRequest& request,
                                             const Sink<v1::JobProgress>& progress) const {
  using Response = v1::StreamAnalyzeResponse;
  if (!progress) return Call(link_, &Jobs::Analyze, request);
  return Follow(link_, &Jobs::StreamAnalyze, request, &Response::has_analysis, &Response::analysis,
                progress);
}

absl::StatusOr<v1::Placement> Client::PlaceSensors(const v1::PlaceSensorsRequest& request,
                                                   const Sink<v1::JobProgress>& progress) const {
  using Response = v1::StreamPlaceSensorsResponse;
  if (!progress) return Call(link_, &Jobs::PlaceSensors, request);
  return Follow(link_, &Jobs::StreamPlaceSensors, request, &Response::has_placement,
                &Response::placement, progress);
}

absl::StatusOr<v1::Residual> Client::DesignResidual(
    const v1::DesignResidualRequest& request) const {
  return Call(link_, &Jobs::DesignResidual, request);
}

}  // namespace faultline
