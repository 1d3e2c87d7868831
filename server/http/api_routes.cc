#include "server/http/api_routes.h"

#include <httplib.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "nlohmann/json.hpp"

namespace faultline {
namespace {

// A page knows by it that the server is there, and a failed write shows that the page is not.
constexpr std::chrono::milliseconds kHeartbeat(1000);
constexpr const char* kJsonType = "application/json";

// As in google/rpc/code.proto.
int HttpStatusOf(absl::StatusCode code) {
  constexpr int kStatuses[] = {200, 499, 500, 400, 504, 404, 409, 403, 429,
                               400, 409, 400, 501, 500, 503, 500, 401};
  const auto index = static_cast<size_t>(code);
  return index < std::size(kStatuses) ? kStatuses[index] : 500;
}

// A message may quote bytes of the request that are not UTF-8.
std::string Spell(const nlohmann::json& json) {
  return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string ErrorJson(const absl::Status& status, const std::string& oldest_cursor = "") {
  nlohmann::json error = {{"code", absl::StatusCodeToString(status.code())},
                          {"message", std::string(status.message())}};
  if (!oldest_cursor.empty()) error["oldest_cursor"] = oldest_cursor;
  return Spell({{"error", error}});
}

absl::StatusOr<JsonBridge::Method> MethodOf(const httplib::Request& request) {
  return JsonBridge::Find(absl::string_view(request.path).substr(ApiRoutes::kPrefix.size()));
}

// A call, counted for as long as it is under way.
struct CountedCall {
  explicit CountedCall(std::atomic<int>& counter) : count(counter), number(++counter) {}
  CountedCall(const CountedCall&) = delete;
  ~CountedCall() { --count; }

  std::atomic<int>& count;
  const int number;
  std::unique_ptr<JsonBridge::Call> call;
  std::optional<std::string> first;
};

bool SendEvents(CountedCall& counted, httplib::DataSink& sink) {
  const auto send = [&](const std::string& text) { return sink.write(text.data(), text.size()); };
  JsonBridge::Call& call = *counted.call;
  for (auto message = std::move(counted.first);; message = call.Next(kHeartbeat)) {
    if (const std::optional<absl::Status>& outcome = call.outcome()) {
      send(outcome->ok()
               ? "event: end\ndata: {}\n\n"
               : absl::StrCat("event: error\ndata: ", ErrorJson(*outcome, call.oldest_cursor()),
                              "\n\n"));
      sink.done();
      return true;
    }
    if (!send(message ? absl::StrCat("data: ", *message, "\n\n") : ":\n\n")) return false;
  }
}

void Relay(const std::shared_ptr<CountedCall>& counted, bool streams, httplib::Response& response) {
  JsonBridge::Call& call = *counted->call;
  // A stream waits a moment too, so that a refusal can have an HTTP status of its own.
  do {
    if (auto message = call.Next(kHeartbeat)) counted->first = std::move(message);
  } while (!streams && !call.outcome());
  response.status = 200;
  if (const absl::Status status = call.outcome().value_or(absl::OkStatus()); !status.ok()) {
    ApiRoutes::Refuse(response, status);
    response.body = ErrorJson(status, call.oldest_cursor());
  } else if (!streams) {
    response.set_content(counted->first.value_or("{}"), kJsonType);
  } else {
    // Or nginx would hold the events back.
    response.set_header("X-Accel-Buffering", "no");
    response.set_chunked_content_provider("text/event-stream",
                                          [counted](size_t /*offset*/, httplib::DataSink& sink) {
                                            return SendEvents(*counted, sink);
                                          });
  }
}

}  // namespace

void ApiRoutes::Refuse(httplib::Response& response, const absl::Status& status, int http_status) {
  response.status = http_status != 0 ? http_status : HttpStatusOf(status.code());
  if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
  response.set_content(ErrorJson(status), kJsonType);
}

bool ApiRoutes::AnswerWithoutBody(const httplib::Request& request,
                                  httplib::Response& response) const {
  const bool about_caller = request.path == absl::StrCat(kPrefix, "caller");
  const char* const verb = about_caller ? "GET" : "POST";
  // A form on another site can send neither this type nor a token.
  const std::string type = request.get_header_value("Content-Type");
  if (const absl::Status found = MethodOf(request).status(); !about_caller && !found.ok()) {
    Refuse(response, found);
  } else if (request.method != verb) {
    response.set_header("Allow", verb);
    Refuse(response, absl::InvalidArgumentError(absl::StrCat("this call takes ", verb)), 405);
  } else if (about_caller) {
    DescribeCaller(request, response);
  } else if (!absl::EqualsIgnoreCase(absl::StripAsciiWhitespace(type.substr(0, type.find(';'))),
                                     kJsonType) ||
             request.has_header("Content-Encoding")) {
    Refuse(response,
           absl::InvalidArgumentError("send uncompressed JSON, as Content-Type: application/json"),
           415);
  } else {
    return false;
  }
  return true;
}

void ApiRoutes::DescribeCaller(const httplib::Request& request, httplib::Response& response) const {
  const Caller caller = access_.CallerOf(request.get_header_value("Authorization"));
  if (const absl::Status refusal = caller.May(Right::kRead); !refusal.ok())
    return Refuse(response, refusal);
  const std::string name = caller.token_name();
  response.status = 200;
  response.set_content(Spell({{"version", FAULTLINE_VERSION},
                              {"tokens", !name.empty()},
                              {"token_name", name},
                              {"all_plants", caller.May(Right::kRead, "").ok()},
                              {"may",
                               {{"handle_alarms", caller.May(Right::kHandleAlarms).ok()},
                                {"run_jobs", caller.May(Right::kRunJobs).ok()}}}}),
                       kJsonType);
}

void ApiRoutes::Call(const httplib::Request& request, httplib::Response& response,
                     const httplib::ContentReader& reader) {
  const absl::StatusOr<JsonBridge::Method> method = MethodOf(request);
  if (!method.ok()) return Refuse(response, method.status());
  const auto counted = std::make_shared<CountedCall>(method->streams ? streams_ : calls_);
  const int limit = method->streams ? most_streams_ : kMostCalls;
  const bool admitted = counted->number <= limit;
  const std::string authorization = request.get_header_value("Authorization");
  // The handler checks the token, but a stranger's long request is not worth parsing for that.
  const absl::Status known = access_.CallerOf(authorization).May(Right::kRead);
  const size_t most_kept = known.ok() ? kMostBodyBytes : 4096;

  // A body that is refused is read all the same, or the client might never see the answer.
  std::string body;
  size_t bytes = 0;
  const bool whole = reader([&](const char* data, size_t size) {
    bytes += size;
    if (admitted && bytes <= most_kept) body.append(data, size);
    return bytes <= 4 * kMostBodyBytes;
  });
  if (bytes > kMostBodyBytes) {
    return Refuse(
        response,
        absl::InvalidArgumentError("the request is past the limit of 4 MiB. Send it over gRPC"),
        413);
  }
  if (!whole) return Refuse(response, absl::InvalidArgumentError("the request was cut short"));
  if (bytes > most_kept) return Refuse(response, known);
  if (!admitted) {
    return Refuse(response, absl::ResourceExhaustedError(
                                absl::StrCat("the server has reached its limit of ", limit,
                                             method->streams ? " HTTP streams (--max-http-streams)"
                                                             : " HTTP calls at a time")));
  }
  auto call = bridge_.Start(*method, body, authorization, request.remote_addr);
  if (!call.ok()) return Refuse(response, call.status());
  counted->call = *std::move(call);
  Relay(counted, method->streams, response);
}

}  // namespace faultline
