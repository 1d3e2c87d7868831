#include "server/http/site_guard.h"

#include <arpa/inet.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace faultline {
namespace {

bool IsNumericAddress(const std::string& name) {
  in6_addr address{};
  if (name.front() != '[') return inet_pton(AF_INET, name.c_str(), &address) == 1;
  return inet_pton(AF_INET6, name.substr(1, name.size() - 2).c_str(), &address) == 1;
}

bool IsAmong(const std::string& name, const std::vector<std::string>& names) {
  return !name.empty() && std::any_of(names.begin(), names.end(), [&](const std::string& listed) {
    return HostNameOf(listed) == name;
  });
}

}  // namespace

std::string HostNameOf(absl::string_view host) {
  const size_t last = host.find_last_not_of("0123456789");
  if (last != absl::string_view::npos && host[last] == ':') host = host.substr(0, last);
  absl::ConsumeSuffix(&host, ".");
  const bool bracketed = absl::StartsWith(host, "[") && absl::EndsWith(host, "]");
  const absl::string_view inner = bracketed ? host.substr(1, host.size() - 2) : host;
  const bool sound = std::all_of(inner.begin(), inner.end(), [&](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_' || (bracketed && c == ':');
  });
  return sound && host.size() <= 253 ? absl::AsciiStrToLower(host) : "";
}

absl::Status CheckHost(absl::string_view host, const std::vector<std::string>& names) {
  const std::string name = HostNameOf(host);
  if (name.empty()) return absl::PermissionDeniedError("the Host header is missing or malformed");
  if (name == "localhost" || IsNumericAddress(name) || IsAmong(name, names))
    return absl::OkStatus();
  return absl::PermissionDeniedError(
      absl::StrCat("this server does not answer to the name \"", name,
                   "\". If that is its name, start it with --http-host ", name));
}

absl::Status CheckOrigin(absl::string_view origin, absl::string_view site, absl::string_view host,
                         const std::vector<std::string>& names) {
  const bool own_site = site == "same-origin";
  if (site.empty() || own_site) {
    if (origin.empty()) return absl::OkStatus();
    const bool web =
        absl::ConsumePrefix(&origin, "http://") || absl::ConsumePrefix(&origin, "https://");
    // A proxy may have put the server's own address in Host.
    if (web &&
        (absl::EqualsIgnoreCase(origin, host) || (own_site && IsAmong(HostNameOf(origin), names))))
      return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      "calls are taken only from this server's own pages, and not from another origin. A proxy "
      "must pass on the Host header, port included");
}

}  // namespace faultline
