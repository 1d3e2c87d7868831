// Frames a second through the server, against a gRPC service that only sends each request back.
#include "server/server.h"
#include "tests/bench/echo_server.h"
#include "tests/bench/figures.h"
#include "tests/bench/steam_log.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {

void MeasureStream(const Effort& effort) {
  constexpr int kBatchFrames = 100;
  const TemporaryFolder folder;
  const auto server = Unwrap(Server::Start({.listen = "127.0.0.1:0", .data = folder.path()}));
  const Client client = Unwrap(Client::Connect(server->address()));
  const v1::Plant plant = Unwrap(client.CreatePlant(SteamGenerator()));
  const EchoServer echo;
  const Client echo_client = Unwrap(Client::Connect(echo.address()));

  const SteamLog log(client);
  std::vector<v1::FrameBatch> batches;
  for (int from = 0; from < SteamLog::kFrames; from += kBatchFrames)
    batches.push_back(log.Batch(from, from + kBatchFrames));
  const auto run = [&](const Client& to) {
    DiagnoseStream stream = OpenRun(to, plant.name());
    for (const v1::FrameBatch& batch : batches) {
      Unwrap(stream.Send(batch));
      Drain(stream);
    }
    Unwrap(stream.Close());
  };
  const std::vector<double> times =
      MedianTimes({[&] { run(echo_client); }, [&] { run(client); }}, 2 * effort.seconds);
  PrintFigure("stream_vs_echo", times[0] / times[1]);
  PrintFigure("stream_frames_per_second", SteamLog::kFrames / times[1]);
  PrintFigure("echo_frames_per_second", SteamLog::kFrames / times[0]);
}

}  // namespace faultline
