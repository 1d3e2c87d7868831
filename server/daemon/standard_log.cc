#include "server/daemon/standard_log.h"

#include <grpc/support/log.h>

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "spdlog/async.h"
#include "spdlog/sinks/stdout_sinks.h"

namespace faultline {
namespace {

using LogJson = nlohmann::ordered_json;

constexpr size_t kQueuedLines = 8192;
constexpr const char* kLevelNames[] = {"debug", "info", "warning", "error"};

// Never destroyed, as gRPC's threads may log while the process exits.
struct StandardLog {
  bool json;
  LogLevel least;
  std::shared_ptr<spdlog::details::thread_pool> thread =
      std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1);
  std::shared_ptr<spdlog::async_logger> logger = std::make_shared<spdlog::async_logger>(
      "faultlined", std::make_shared<spdlog::sinks::stderr_sink_mt>(), thread,
      spdlog::async_overflow_policy::overrun_oldest);
}* standard_log = nullptr;

// Users' text cannot break a line, or the encoding.
std::string Escaped(const LogJson& json) {
  return json.dump(-1, ' ', false, LogJson::error_handler_t::replace);
}

void WriteLine(LogLevel level, absl::string_view message, const LogFields& fields) {
  if (level < standard_log->least) return;
  const std::string time =
      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  const char* level_name = kLevelNames[static_cast<int>(level)];
  LogJson json = {{"time", time}, {"level", level_name}, {"message", std::string(message)}};
  std::string text = absl::StrCat(time, " ", level_name, " ", message);
  for (const LogField& field : fields) {
    json[field.name] = field.number ? LogJson(*field.number) : LogJson(field.text);
    absl::StrAppend(&text, " ", field.name, "=", Escaped(json[field.name]));
  }
  standard_log->logger->info("{}", standard_log->json ? Escaped(json) : text);
}

}  // namespace

void StartStandardLog(bool json, LogLevel least) {
  standard_log = new StandardLog{json, least};
  standard_log->logger->set_pattern("%v");
  SetLogSink(WriteLine);
  gpr_set_log_function([](gpr_log_func_args* line) {
    Log(line->severity == GPR_LOG_SEVERITY_ERROR ? LogLevel::kWarning : LogLevel::kDebug, "gRPC",
        {{"detail", line->message}});
  });
}

void StopStandardLog() {
  SetLogSink(nullptr);
  standard_log->thread.reset();
}

}  // namespace faultline
