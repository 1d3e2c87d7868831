#include "client/gateway/alarm_calls.h"

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "client/gateway/trouble.h"
#include "client/library/from_grpc.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "grpcpp/channel.h"
#include "status/propagate.h"

namespace faultline {

absl::StatusOr<v1::ListAlarmsResponse> ListOpenAlarms(const Link& link, const std::string& plant,
                                                      bool show_cleared, StopSignal& stop) {
  v1::AlarmService::Stub stub(link.channel());
  v1::ListAlarmsRequest request;
  request.set_plant(plant);
  request.set_show_cleared(show_cleared);
  request.set_page_size(1000);
  v1::ListAlarmsResponse all;
  do {
    const std::unique_ptr<grpc::ClientContext> context = link.NewCall();
    const StopSignal::Waker waker(stop, [&] { context->TryCancel(); });
    v1::ListAlarmsResponse page;
    RETURN_IF_ERROR(FromGrpc(stub.ListAlarms(context.get(), request, &page)));
    if (request.page_token().empty()) {
      all.set_cursor(page.cursor());
      all.set_history_id(page.history_id());
    }
    all.mutable_alarms()->MergeFrom(page.alarms());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

absl::Status WatchUntilStopped(const Link& link, const v1::WatchAlarmsRequest& request,
                               const Client::Sink<v1::WatchAlarmsResponse>& sink, StopSignal& stop,
                               int64_t* oldest) {
  v1::AlarmService::Stub stub(link.channel());
  const std::unique_ptr<grpc::ClientContext> context = link.NewCall();
  const StopSignal::Waker waker(stop, [&] { context->TryCancel(); });
  const auto reader = stub.WatchAlarms(context.get(), request);
  absl::Status status;
  for (v1::WatchAlarmsResponse response; reader->Read(&response);) {
    if (status.ok()) status = sink(response);
    if (!status.ok()) context->TryCancel();
  }
  status.Update(FromGrpc(reader->Finish()));
  const auto& trailers = context->GetServerTrailingMetadata();
  const auto named = trailers.find("faultline-oldest-cursor");
  if (oldest != nullptr &&
      (named == trailers.end() ||
       !absl::SimpleAtoi({named->second.data(), named->second.size()}, oldest)))
    *oldest = 1;
  return status.ok() ? absl::UnavailableError("the server has ended the watch") : status;
}

void AwaitServer(const Link& link, double seconds, StopSignal& stop) {
  grpc::Channel& channel = *link.channel();
  if (channel.GetState(true) == GRPC_CHANNEL_READY) {
    stop.Sleep(seconds);
    return;
  }
  // A channel reconnects promptly only while it is being waited on.
  for (const double end = SteadySeconds() + seconds; SteadySeconds() < end && !stop.raised();) {
    if (channel.WaitForConnected(std::chrono::system_clock::now() + std::chrono::milliseconds(100)))
      return;
  }
}

bool IsServerOutage(const absl::Status& failure) {
  return absl::IsUnavailable(failure) || absl::IsCancelled(failure) || absl::IsUnknown(failure) ||
         absl::IsInternal(failure);
}

std::string ServerTrouble(const absl::Status& failure) {
  return IsServerOutage(failure) && !absl::StartsWith(failure.message(), "the ")
             ? "the server cannot be reached"
             : std::string(failure.message());
}

}  // namespace faultline
