// Finds the table in a log's first lines: its delimiter, header, units and first row.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/files/line_reader.h"
#include "client/files/log_options.h"

namespace faultline {

struct TableLayout {
  char delimiter = ',';
  int64_t header_line = 0;  // 0 if there is none.
  int64_t first_line = 0;   // Of the rows.
  // A name and a unit for each column, as written. They may be empty.
  std::vector<std::string> names, units;

  // Rows start with a word and have a time, so "Total" there is a tag like any other.
  bool labelled = false;

  // What a LabVIEW file declares.
  bool labview = false;
  std::optional<double> period;
  std::optional<char> decimal_mark;
};

// The rows are the first lines whose cells are of the kinds that most lines have. The header is the
// line above them that is most like one, or else the line that shows most of the `wanted` names.
// `lines` has no blank ones. There are no names if it is empty.
TableLayout FindLayout(const std::vector<Line>& lines, const std::vector<std::string>& wanted,
                       const LogOptions& options);

// How many of the `wanted` names are among the `names`.
size_t CountNames(const std::vector<std::string>& names, const std::vector<std::string>& wanted);

}  // namespace faultline
