#include "client/command/flags/alert_flags.h"
#include "client/command/flags/command_line.h"
#include "client/command/flags/flag_forms.h"

namespace faultline {

void AddGatewayCommand(CommandLine& line) {
  auto& options = line.Keep<GatewayOptions>();
  CLI::App& command = line.Add("gateway", "Feed a plant from MQTT, and publish its alarms",
                               DefaultServer::kRunning, Calling(ServeGateway, options));
  command.add_option("NAME", options.plant, "The plant's name on the server")
      ->required()
      ->check(NotEmpty);
  std::string group = "Options";
  const auto add = [&](const char* flag, auto& value, const char* type, const char* help) {
    return command.add_option(flag, value, help)->type_name(type)->group(group);
  };
  add("--spool", options.spool, "DIR", "Keeps the run, and frames that the server lacks")
      ->required()
      ->check(NotEmpty);
  add("--spool-limit", options.spool_limit, "MIB",
      "Past this, the oldest frames are dropped; by default, 1024")
      ->check(Within(0.1, 1e9, "at least 0.1 MiB"));

  group = "The broker";
  BrokerOptions& broker = options.broker;
  add("--broker", broker.url, "[mqtts://]HOST[:PORT]", "The MQTT broker; by default, 127.0.0.1");
  add("--topic", options.topics, "FILTER",
      "Where samples come; may be repeated; by default, faultline/NAME/samples/#")
      ->allow_extra_args(false);
  add("--alarm-topic", options.alarm_topic, "TOPIC",
      "Where alarm events go; by default, faultline/NAME/alarms");
  add("--client-id", broker.client_id, "ID",
      "The MQTT client id; by default, one that the spool keeps");
  add("--broker-user", broker.user, "NAME", "The user to log in as");
  add("--broker-password-file", broker.password_path, "FILE",
      "Holds the password; or set FAULTLINE_BROKER_PASSWORD");
  add("--broker-ca", broker.ca, "FILE", "Use TLS, and trust this authority");
  add("--broker-cert", broker.certificate, "FILE", "A client certificate");
  add("--broker-key", broker.key, "FILE", "Its private key");

  group = "Samples";
  SampleOptions& samples = options.samples;
  const auto set_timing = [&samples](const std::string& word) {
    samples.timing = word == "count"     ? SampleTiming::kCount
                     : word == "arrival" ? SampleTiming::kArrival
                                         : SampleTiming::kMessage;
  };
  command
      .add_option_function<std::string>(
          "--time", set_timing,
          "What places a sample; by default, its message's time, if it has one")
      ->type_name("message|arrival|count")
      ->check(CLI::IsMember({"message", "arrival", "count"}).description(""))
      ->group(group);
  add("--time-key", samples.time_key, "KEY", "The JSON key of that time, if it is an unusual one");
  add("--wait", samples.wait, "S", "How late a message may be; by default, 2")
      ->check(Within(0, 86400, "from 0 to 86400 seconds"));
  add("--on-change", samples.on_change, "a,b|all", "Channels of which only changes are published")
      ->delimiter(',')
      ->allow_extra_args(false);
  AddAlertFlags(command, options.alerts);
}

}  // namespace faultline
