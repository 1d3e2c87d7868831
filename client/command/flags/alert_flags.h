// The flags of the Alertmanager sink, which `gateway` and `watch` have.
#pragma once

#include "client/command/flags/flag_forms.h"
#include "client/gateway/options.h"

namespace faultline {

inline void AddAlertFlags(CLI::App& command, AlertOptions& options) {
  const auto add = [&](const char* flag, auto& value, const char* type, const char* help) {
    return command.add_option(flag, value, help)->type_name(type)->group("Alertmanager");
  };
  CLI::Option* urls =
      add("--alertmanager", options.urls, "URL", "Send alarms there as alerts; may be repeated")
          ->allow_extra_args(false);
  add("--alert-label", options.labels, "NAME=VALUE|severity", "A further label; may be repeated")
      ->allow_extra_args(false)
      ->needs(urls);
  add("--alert-refresh", options.refresh, "S", "Send each alert again this often; by default, 30")
      ->check(Within(0.1, 3600, "from 0.1 to 3600 seconds"))
      ->needs(urls);
  add("--alertmanager-ca", options.ca, "FILE", "Trust this authority for HTTPS")->needs(urls);
  add("--alertmanager-secret-file", options.secret_path, "FILE",
      "Holds USER:PASSWORD or a bearer token; or set FAULTLINE_ALERTMANAGER_SECRET")
      ->needs(urls);
}

}  // namespace faultline
