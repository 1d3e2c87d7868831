// The API over HTTP: JSON for an answer, and server-sent events for a stream.
#pragma once

#include <atomic>

#include "server/access/access.h"
#include "server/http/json_bridge.h"

namespace httplib {
class ContentReader;
struct Request;
struct Response;
}  // namespace httplib

namespace faultline {

// Thread-safe. It must outlive the responses that it fills.
class ApiRoutes {
 public:
  static constexpr absl::string_view kPrefix = "/api/v1/";
  static constexpr size_t kMostBodyBytes = size_t{4} << 20U;
  // Under way at once, beside the streams.
  static constexpr int kMostCalls = 64;

  ApiRoutes(const Access& access, JsonBridge& bridge, int most_streams)
      : access_(access), bridge_(bridge), most_streams_(most_streams) {}

  // With the HTTP status that goes with the code, unless one is given.
  static void Refuse(httplib::Response& response, const absl::Status& status, int http_status = 0);

  // For a path that starts with the prefix. Answers, unless the request is one for Call.
  bool AnswerWithoutBody(const httplib::Request& request, httplib::Response& response) const;
  void Call(const httplib::Request& request, httplib::Response& response,
            const httplib::ContentReader& reader);

  bool has_streams() const { return streams_ > 0; }

 private:
  void DescribeCaller(const httplib::Request& request, httplib::Response& response) const;

  const Access& access_;
  JsonBridge& bridge_;
  const int most_streams_;
  std::atomic<int> streams_ = 0, calls_ = 0;
};

}  // namespace faultline
