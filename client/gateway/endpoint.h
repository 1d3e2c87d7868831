// The URL of a broker or of an Alertmanager.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "status/address.h"

namespace faultline {

struct Endpoint {
  std::string scheme;  // In lower case. It may be empty.
  Address address;     // The port is 0 if there is none.
  std::string path;    // Without a slash at its end.

  // Nothing if it is malformed, or holds a user's name or a query.
  static std::optional<Endpoint> Parse(absl::string_view url) {
    Endpoint endpoint;
    if (const size_t mark = url.find("://"); mark != url.npos) {
      endpoint.scheme = absl::AsciiStrToLower(url.substr(0, mark));
      url.remove_prefix(mark + 3);
    }
    if (url.find_first_of("@?# \t\r\n") != url.npos) return std::nullopt;
    std::string authority(url.substr(0, url.find('/')));
    endpoint.path = std::string(absl::StripSuffix(url.substr(authority.size()), "/"));
    if (!absl::StrContains(authority, ':') || authority.back() == ']') authority += ":0";
    const std::optional<Address> address = Address::Parse(authority);
    if (!address) return std::nullopt;
    const bool bracketed = address->host.front() == '[' && address->host.back() == ']';
    if (!bracketed && address->host.find_first_of(":[]") != std::string::npos) return std::nullopt;
    endpoint.address = *address;
    return endpoint;
  }

  // Without the brackets of IPv6.
  std::string BareHost() const {
    return std::string(absl::StripSuffix(absl::StripPrefix(address.host, "["), "]"));
  }
};

}  // namespace faultline
