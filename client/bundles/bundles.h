// The files that esbuild makes of client/dashboard, compiled in.
#pragma once

#include <string_view>

namespace faultline {

struct Bundles {
  std::string_view index_html, dashboard_js, dashboard_css, icon_svg;
  std::string_view report_js, report_css;
};

Bundles GetBundles();

}  // namespace faultline
