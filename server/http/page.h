#pragma once

#include <string>
#include <string_view>

namespace faultline {

// A file that the HTTP port gives to anyone.
struct Page {
  std::string path;  // Such as "/".
  std::string content_type;
  std::string_view content;  // It must outlive the server.
};

}  // namespace faultline
