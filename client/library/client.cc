#include "client/library/client.h"

#include "absl/strings/str_cat.h"
#include "client/library/from_grpc.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "faultline/v1/analysis.grpc.pb.h"
#include "faultline/v1/plant.grpc.pb.h"
#include "grpcpp/channel.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Channel = std::shared_ptr<grpc::Channel>;
using Plants = v1::PlantService::Stub;
using Alarms = v1::AlarmService::Stub;
using Jobs = v1::AnalysisService::Stub;

constexpr int kPageSize = 1000;

template <typename Stub, typename Request, typename Response>
using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> Call(const Channel& channel, Method<Stub, Request, Response> method,
                              const Request& request) {
  grpc::ClientContext context;
  Response response;
  RETURN_IF_ERROR(FromGrpc((Stub(channel).*method)(&context, request, &response)));
  return response;
}

template <typename Stub, typename Request, typename Response, typename Items, typename Sink>
absl::Status ForEachItem(const Channel& channel, Method<Stub, Request, Response> method,
                         Request request, const Items& (Response::*items)() const,
                         const Sink& sink) {
  request.set_page_size(kPageSize);
  do {
    ASSIGN_OR_RETURN(const Response page, Call(channel, method, request));
    for (const auto& item : (page.*items)()) RETURN_IF_ERROR(sink(item));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

template <typename Response>
absl::Status Drain(grpc::ClientContext& context, grpc::ClientReader<Response>& reader,
                   const Client::Sink<Response>& sink) {
  absl::Status status;
  Response response;
  while (reader.Read(&response)) {
    if (!status.ok()) continue;
    status = sink(response);
    if (!status.ok()) context.TryCancel();
  }
  status.Update(FromGrpc(reader.Finish()));
  return status;
}

// A job's last response is the one with its answer.
template <typename Request, typename Response, typename Answer>
absl::StatusOr<Answer> Follow(const Channel& channel,
                              std::unique_ptr<grpc::ClientReader<Response>> (Jobs::*method)(
                                  grpc::ClientContext*, const Request&),
                              const Request& request, bool (Response::*has_answer)() const,
                              const Answer& (Response::*get_answer)() const,
                              const Client::Sink<v1::JobProgress>& progress) {
  grpc::ClientContext context;
  Jobs stub(channel);
  absl::StatusOr<Answer> answer = absl::InternalError("the server sent no answer");
  const Client::Sink<Response> sink = [&](const Response& response) {
    if (!(response.*has_answer)()) return progress(response.progress());
    answer = (response.*get_answer)();
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(Drain(context, *(stub.*method)(&context, request), sink));
  return answer;
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  const Channel channel =
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  if (!channel->WaitForConnected(std::chrono::system_clock::now() + std::chrono::seconds(3))) {
    return absl::UnavailableError(
        absl::StrCat("no server answers at ", address, ". Start faultlined, or check the address"));
  }
  return Client(channel);
}

absl::StatusOr<v1::Plant> Client::CreatePlant(const v1::Plant& plant, bool validate_only) const {
  v1::CreatePlantRequest request;
  request.set_validate_only(validate_only);
  *request.mutable_plant() = plant;
  return Call(channel_, &Plants::CreatePlant, request);
}

absl::StatusOr<v1::Plant> Client::GetPlant(const std::string& name) const {
  v1::GetPlantRequest request;
  request.set_name(name);
  return Call(channel_, &Plants::GetPlant, request);
}

absl::StatusOr<v1::Plant> Client::PutPlant(const v1::Plant& plant) const {
  v1::UpdatePlantRequest request;
  *request.mutable_plant() = plant;
  request.set_allow_missing(true);
  return Call(channel_, &Plants::UpdatePlant, request);
}

absl::StatusOr<v1::Plant> Client::CheckPlant(const v1::Plant& plant) const {
  v1::CheckPlantRequest request;
  *request.mutable_plant() = plant;
  return Call(channel_, &Plants::CheckPlant, request);
}

absl::Status Client::DeletePlant(const std::string& name) const {
  v1::DeletePlantRequest request;
  request.set_name(name);
  return Call(channel_, &Plants::DeletePlant, request).status();
}

absl::StatusOr<std::vector<v1::Plant>> Client::ListPlants() const {
  std::vector<v1::Plant> plants;
  RETURN_IF_ERROR(ForEachItem(channel_, &Plants::ListPlants, v1::ListPlantsRequest(),
                              &v1::ListPlantsResponse::plants, [&](const v1::Plant& plant) {
                                plants.push_back(plant);
                                return absl::OkStatus();
                              }));
  return plants;
}

absl::Status Client::WatchAlarms(const v1::WatchAlarmsRequest& request,
                                 const Sink<v1::WatchAlarmsResponse>& sink) const {
  grpc::ClientContext context;
  Alarms stub(channel_);
  return Drain(context, *stub.WatchAlarms(&context, request), sink);
}

absl::Status Client::ListAlarmEvents(const std::string& plant,
                                     const Sink<v1::AlarmEvent>& sink) const {
  v1::ListAlarmEventsRequest request;
  request.set_plant(plant);
  return ForEachItem(channel_, &Alarms::ListAlarmEvents, request,
                     &v1::ListAlarmEventsResponse::events, sink);
}

absl::Status Client::ListAlarms(const std::string& plant, const Sink<v1::AlarmEvent>& sink) const {
  v1::ListAlarmsRequest request;
  request.set_plant(plant);
  return ForEachItem(channel_, &Alarms::ListAlarms, request, &v1::ListAlarmsResponse::alarms, sink);
}

absl::Status Client::Simulate(const v1::SimulateRequest& request,
                              const Sink<v1::SimulateResponse>& sink) const {
  grpc::ClientContext context;
  Jobs stub(channel_);
  return Drain(context, *stub.Simulate(&context, request), sink);
}

absl::StatusOr<v1::Scores> Client::Evaluate(const v1::EvaluateRequest& request,
                                            const Sink<v1::EvaluateResponse>& progress) const {
  grpc::ClientContext context;
  Jobs stub(channel_);
  absl::StatusOr<v1::Scores> scores = absl::InternalError("the server sent no scores");
  const Sink<v1::EvaluateResponse> sink = [&](const v1::EvaluateResponse& response) {
    if (response.has_scores()) scores = response.scores();
    return progress && !response.has_scores() ? progress(response) : absl::OkStatus();
  };
  RETURN_IF_ERROR(Drain(context, *stub.Evaluate(&context, request), sink));
  return scores;
}

absl::StatusOr<v1::Analysis> Client::Analyze(const v1::AnalyzeRequest& request,
                                             const Sink<v1::JobProgress>& progress) const {
  using Response = v1::StreamAnalyzeResponse;
  if (!progress) return Call(channel_, &Jobs::Analyze, request);
  return Follow(channel_, &Jobs::StreamAnalyze, request, &Response::has_analysis,
                &Response::analysis, progress);
}

absl::StatusOr<v1::Placement> Client::PlaceSensors(const v1::PlaceSensorsRequest& request,
                                                   const Sink<v1::JobProgress>& progress) const {
  using Response = v1::StreamPlaceSensorsResponse;
  if (!progress) return Call(channel_, &Jobs::PlaceSensors, request);
  return Follow(channel_, &Jobs::StreamPlaceSensors, request, &Response::has_placement,
                &Response::placement, progress);
}

absl::StatusOr<v1::Residual> Client::DesignResidual(
    const v1::DesignResidualRequest& request) const {
  return Call(channel_, &Jobs::DesignResidual, request);
}

}  // namespace faultline
