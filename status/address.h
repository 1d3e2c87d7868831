// "host:port", as servers and clients write it.
#pragma once

#include <arpa/inet.h>

#include <optional>
#include <string>

#include "absl/strings/numbers.h"

namespace faultline {

struct Address {
  std::string host;  // IPv6 in brackets.
  int port = 0;

  static std::optional<Address> Parse(const std::string& text) {
    const size_t colon = text.rfind(':');
    int port = 0;
    if (colon == std::string::npos || colon == 0 ||
        !absl::SimpleAtoi(text.substr(colon + 1), &port) || port < 0 || port > 65535)
      return std::nullopt;
    return Address{text.substr(0, colon), port};
  }

  bool IsLoopback() const {
    in_addr number{};
    return host == "localhost" || host == "[::1]" ||
           (inet_pton(AF_INET, host.c_str(), &number) == 1 && ntohl(number.s_addr) >> 24U == 127);
  }

  std::string ToString() const { return host + ":" + std::to_string(port); }
};

}  // namespace faultline
