#include "client/bundles/bundles.h"

// The assembler reads the file, so a new bundle costs next to no compiling.
#define FAULTLINE_EMBED(name, file)           \
  asm(".pushsection .rodata\n"                \
      ".global faultline_" #name              \
      "\n"                                    \
      ".hidden faultline_" #name              \
      "\n"                                    \
      "faultline_" #name                      \
      ":\n"                                   \
      ".incbin \"" FAULTLINE_BUNDLES "/" file \
      "\"\n"                                  \
      ".byte 0\n"                             \
      ".popsection");                         \
  extern "C" const char faultline_##name[]

FAULTLINE_EMBED(index_html, "index.html");
FAULTLINE_EMBED(dashboard_js, "dashboard.js");
FAULTLINE_EMBED(dashboard_css, "dashboard.css");
FAULTLINE_EMBED(icon_svg, "icon.svg");
FAULTLINE_EMBED(report_js, "report.js");
FAULTLINE_EMBED(report_css, "report.css");

namespace faultline {

Bundles GetBundles() {
  return {faultline_index_html, faultline_dashboard_js, faultline_dashboard_css,
          faultline_icon_svg,   faultline_report_js,    faultline_report_css};
}

}  // namespace faultline
