#include "absl/strings/str_cat.h"
#include "client/command/connection.h"
#include "client/command/event_output.h"
#include "client/command/output.h"
#include "client/gateway/run_gateway.h"
#include "status/propagate.h"

namespace faultline {
namespace {

void PrintGatewayTotals(const GatewayTotals& totals, bool json) {
  std::string line;
  for (const auto& [name, count] : totals) {
    if (json) {
      absl::StrAppend(&line, line.empty() ? "" : ",", "\"", name, "\":", count);
    } else if (count > 0 || line.empty()) {
      absl::StrAppend(&line, line.empty() ? "" : ", ", name, " ", count);
    }
  }
  PrintLine(json ? "{" + line + "}" : line).IgnoreError();
}

}  // namespace

absl::Status ServeGateway(const Invocation& invocation, GatewayOptions options) {
  options.broker.insecure = options.alerts.insecure = invocation.insecure;
  const GatewayHost host{
      .connect = [&]() -> absl::StatusOr<Client> {
        ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
        return server.client();
      },
      .describe = EventJson,
      .sum_up = [&](const GatewayTotals& totals) { PrintGatewayTotals(totals, invocation.json); },
      .voice = {PrintNote, PrintWarning}};
  return RunGateway(std::move(options), host);
}

}  // namespace faultline
