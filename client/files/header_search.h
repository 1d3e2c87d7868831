// Tells a table's header from the titles above it, the units below it and the rows.
#pragma once

#include <string>
#include <vector>

#include "client/files/table_layout.h"
#include "client/files/table_shape.h"

namespace faultline {

// The names in a line that may be the header of a table of this width.
std::vector<std::string> SplitNames(absl::string_view text, char delimiter, size_t width);

// The `shape` must have columns.
TableLayout SearchHeader(const TableShape& shape, const LogOptions& options);

}  // namespace faultline
