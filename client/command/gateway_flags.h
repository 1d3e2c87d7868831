// The flags of `gateway`, and those of the Alertmanager sink, which `watch` has too.
#pragma once

#include <CLI/App.hpp>
#include <string>

#include "client/files/number.h"
#include "client/gateway/options.h"

namespace faultline {

inline std::function<std::string(const std::string&)> Within(double least, double most,
                                                             const std::string& rule) {
  return [=](const std::string& text) {
    const std::optional<double> number = ParseNumber(text);
    return number && *number >= least && *number <= most ? "" : "must be " + rule;
  };
}

inline void AddAlertOptions(CLI::App& command, AlertOptions& options) {
  const auto add = [&](const char* flag, auto& value, const char* type, const char* help) {
    return command.add_option(flag, value, help)->type_name(type)->group("Alertmanager");
  };
  CLI::Option* urls =
      add("--alertmanager", options.urls, "URL", "Send alarms there as alerts; may be repeated")
          ->allow_extra_args(false);
  add("--alert-label", options.labels, "NAME=VALUE|severity", "A further label; may be repeated")
      ->allow_extra_args(false)
      ->needs(urls);
  add("--alert-refresh", options.refresh, "S", "Send each alert again this often")
      ->capture_default_str()
      ->check(Within(0.1, 3600, "from 0.1 to 3600 seconds"))
      ->needs(urls);
  add("--alertmanager-ca", options.ca, "FILE", "Trust this authority")->needs(urls);
  add("--alertmanager-secret-file", options.secret_path, "FILE",
      "Holds USER:PASSWORD or a bearer token; or set FAULTLINE_ALERTMANAGER_SECRET")
      ->needs(urls);
}

inline void AddGatewayOptions(CLI::App& command, GatewayOptions& options) {
  const auto filled = [](const std::string& text) { return text.empty() ? "cannot be empty" : ""; };
  command.add_option("NAME", options.plant, "The plant's name on the server")
      ->required()
      ->check(filled);
  std::string group = "Options";
  const auto add = [&](const char* flag, auto& value, const char* type, const char* help) {
    return command.add_option(flag, value, help)->type_name(type)->group(group);
  };
  add("--spool", options.spool, "DIR", "Keeps the run, and frames that the server lacks")
      ->required()
      ->check(filled);
  add("--spool-limit", options.spool_megabytes, "MB", "Past this, the oldest frames are dropped")
      ->capture_default_str()
      ->check(Within(0.1, 1e9, "at least 0.1 megabytes"));

  group = "The broker";
  BrokerOptions& broker = options.broker;
  add("--broker", broker.url, "[mqtts://]HOST[:PORT]", "The MQTT broker")->capture_default_str();
  add("--topic", options.topics, "FILTER",
      "Where samples come; may be repeated. By default faultline/NAME/samples/#")
      ->allow_extra_args(false);
  add("--alarm-topic", options.alarm_topic, "TOPIC",
      "Where alarm events go; by default faultline/NAME/alarms");
  add("--client-id", broker.client_id, "ID", "By default, one that the spool keeps");
  add("--broker-user", broker.user, "NAME", "The user");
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
          "What places a sample; by default its message's time, if it has one")
      ->check(CLI::IsMember({"message", "arrival", "count"}))
      ->group(group);
  add("--time-key", samples.time_key, "KEY", "The JSON key of that time, if it is an unusual one");
  add("--wait", samples.wait, "S", "How late a message may be")
      ->capture_default_str()
      ->check(Within(0, 86400, "from 0 to 86400 seconds"));
  add("--on-change", samples.on_change, "a,b|all", "Channels of which only changes are published")
      ->delimiter(',')
      ->allow_extra_args(false);
  AddAlertOptions(command, options.alerts);
}

}  // namespace faultline
