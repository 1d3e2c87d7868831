// Keeps the pages of other sites from using this server through a visitor's browser.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace faultline {

// The name or address in a Host header, in lower case, without its port. Empty if it is malformed.
std::string HostNameOf(absl::string_view host);

// Another site can point its own name at this server, and its pages then pass for ours. It cannot
// do that with an address or with localhost, so those are always in order, beside `names`.
// Both checks fail with PermissionDenied.
absl::Status CheckHost(absl::string_view host, const std::vector<std::string>& names);

// Takes the values of Origin, Sec-Fetch-Site and Host. Browsers send an origin with every POST,
// and other programs need not.
absl::Status CheckOrigin(absl::string_view origin, absl::string_view site, absl::string_view host,
                         const std::vector<std::string>& names);

}  // namespace faultline
