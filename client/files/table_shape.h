// The delimiter of some lines, and what their columns hold, judged without any header.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/files/cells.h"
#include "client/files/line_reader.h"
#include "client/files/log_options.h"

namespace faultline {

struct SplitLine {
  const Line* line = nullptr;
  bool comment = false;
  std::vector<std::string> cells;
  std::vector<CellKind> kinds;
};

struct TableShape {
  char delimiter = ',';
  std::vector<SplitLine> lines;
  // What each column mostly holds, in the lines that have the usual count of cells. None if no line
  // holds a value.
  std::vector<CellKind> columns;
};

inline bool IsValue(CellKind kind) { return kind >= CellKind::kNumber && kind < CellKind::kText; }

// Takes the delimiter that shows the most values.
TableShape FindShape(const std::vector<Line>& lines, const LogOptions& options);

}  // namespace faultline
