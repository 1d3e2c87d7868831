#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/model/field_error.h"
#include "faultline/v1/monitor.grpc.pb.h"
#include "server/calls.h"
#include "server/paging.h"
#include "server/results_watch.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

std::optional<FleetMark> ParseFleetMark(absl::string_view text) {
  const std::pair<absl::string_view, absl::string_view> parts = absl::StrSplit(text, '-');
  FleetMark mark;
  if (absl::SimpleAtoi(parts.first, &mark.roster) && absl::SimpleAtoi(parts.second, &mark.time))
    return mark;
  return std::nullopt;
}

// A page token is the version, a dot, and the last plant in base 64.
absl::StatusOr<v1::ListPlantStatesResponse> ListStates(const Backend& backend, const Caller& caller,
                                                       const v1::ListPlantStatesRequest& request) {
  ASSIGN_OR_RETURN(std::optional<FleetMark> version, backend.plants.Mark());
  RETURN_IF_ERROR(PageSize(request.page_size()).status());
  const int most = request.page_size() > 0 ? request.page_size() : INT32_MAX;
  std::string after;
  if (!request.page_token().empty()) {
    const std::pair<absl::string_view, absl::string_view> parts =
        absl::StrSplit(request.page_token(), '.');
    version = ParseFleetMark(parts.first);
    if (!version || !absl::WebSafeBase64Unescape(parts.second, &after)) return BadPageToken();
  }
  const std::optional<FleetMark> known = ParseFleetMark(request.since_version());
  if (!known && !request.since_version().empty())
    return FieldError("since_version", "is not the version of an earlier listing. Leave it empty");

  v1::ListPlantStatesResponse response;
  response.set_version(absl::StrCat(version->roster, "-", version->time));
  response.set_store_problem(std::string(backend.journal.health().message()));
  std::optional<int64_t> since;
  if (known && known->roster == version->roster) since = known->time;
  response.set_changes_only(since.has_value());
  size_t bytes = 0;
  RETURN_IF_ERROR(backend.plants.VisitStates(after, since, [&](v1::PlantState& state) {
    if (!caller.May(Right::kRead, state.name()).ok()) return true;
    if (response.plants_size() == most || bytes >= kResponseBytes) {
      response.set_next_page_token(absl::StrCat(
          response.version(), ".", absl::WebSafeBase64Escape(response.plants().rbegin()->name())));
      return false;
    }
    bytes += (*response.add_plants() = std::move(state)).ByteSizeLong();
    return true;
  }));
  return response;
}

class MonitorService final : public v1::MonitorService::CallbackService {
 public:
  explicit MonitorService(Backend& backend) : backend_(backend) {}

  UnaryReactor* ListPlantStates(CallContext* context, const v1::ListPlantStatesRequest* request,
                                v1::ListPlantStatesResponse* response) override {
    const Caller caller = backend_.access->CallerOf(*context);
    return AnswerOn(backend_.errands, caller.May(Right::kRead), context, response,
                    [=, this] { return ListStates(backend_, caller, *request); });
  }

  ResultsReactor* WatchResults(CallContext* context,
                               const v1::WatchResultsRequest* request) override {
    return StartResultsWatch(backend_, *context, *request);
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMonitorService(Backend& backend) {
  return std::make_unique<MonitorService>(backend);
}

}  // namespace faultline
