#include "client/gateway/run_gateway.h"

#include <csignal>
#include <future>

#include "absl/strings/str_replace.h"
#include "client/gateway/alert_sink.h"
#include "client/gateway/station.h"
#include "status/propagate.h"
#include "status/stop_signals.h"

namespace faultline {
namespace {

constexpr auto kLongestStop = std::chrono::seconds(4);

absl::Status FillTopics(GatewayOptions& options) {
  const std::string root =
      "faultline/" + absl::StrReplaceAll(options.plant, {{"/", "_"}, {"+", "_"}, {"#", "_"}});
  if (options.topics.empty()) options.topics = {root + "/samples/#"};
  if (options.alarm_topic.empty()) options.alarm_topic = root + "/alarms";
  for (const std::string& topic : options.topics)
    RETURN_IF_ERROR(CheckTopic("--topic", topic, /*is_filter=*/true));
  return CheckTopic("--alarm-topic", options.alarm_topic, /*is_filter=*/false);
}

// Either side's end is the other's.
template <typename Work>
std::future<absl::Status> StartSide(Station& station, Work work) {
  return std::async(std::launch::async, [&station, work = std::move(work)]() mutable {
    absl::Status status = work();
    station.stop.Raise();
    return status;
  });
}

absl::Status RunServerSide(Station& station, std::unique_ptr<AlertSink> alerts) {
  Trouble trouble(station.host.voice);
  absl::StatusOr<Client> client;
  while (absl::IsUnavailable((client = station.host.connect()).status())) {
    trouble.Report(client.status().message());
    if (station.stop.raised()) return absl::OkStatus();
  }
  RETURN_IF_ERROR(client.status());
  alerts->Follow(client->link(), station.options.plant);
  auto publisher = StartSide(station, [&] { return RunPublisher(station, *client); });
  absl::Status status = RunFeeder(station, *client);
  station.stop.Raise();
  status.Update(publisher.get());
  return status;
}

}  // namespace

absl::Status RunGateway(GatewayOptions options, const GatewayHost& host) {
  const sigset_t signals = BlockStopSignals();

  RETURN_IF_ERROR(FillTopics(options));
  ASSIGN_OR_RETURN(BrokerAccess broker, BrokerAccess::From(options.broker));
  ASSIGN_OR_RETURN(std::unique_ptr<AlertSink> alerts,
                   AlertSink::Create(options.alerts, host.voice));
  Tally tally(host.voice);
  ASSIGN_OR_RETURN(const std::unique_ptr<Spool> spool,
                   Spool::Open(options.spool, options.plant, 0x1p20 * options.spool_limit, tally));
  if (broker.options.client_id.empty()) broker.options.client_id = spool->client_id();

  Station station{options, host, tally, *spool};
  std::array sides = {
      StartSide(station,
                [&] {
                  absl::Status status = RunIntake(station, broker);
                  station.outbox.Close();
                  return status;
                }),
      StartSide(station, [&] { return RunServerSide(station, std::move(alerts)); })};
  const timespec tick{0, 100'000'000};
  while (!station.stop.raised() && sigtimedwait(&signals, nullptr, &tick) < 0) tally.Tick();
  station.stop.Raise();

  const auto deadline = std::chrono::steady_clock::now() + kLongestStop;
  absl::Status status;
  bool stuck = false;
  for (std::future<absl::Status>& side : sides) {
    const bool ended = side.wait_until(deadline) == std::future_status::ready;
    if (ended) status.Update(side.get());
    stuck = stuck || !ended;
  }
  GatewayTotals totals = tally.Totals();
  totals.emplace_back("spooled", spool->CountFrames().value_or(0));
  host.sum_up(totals);
  if (!stuck) return status;
  if (!status.ok()) host.voice.warn(status.message());
  std::_Exit(status.ok() ? 0 : 1);
}

}  // namespace faultline
