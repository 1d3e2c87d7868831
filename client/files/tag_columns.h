// The long format: a row for each value, with its tag, its time and perhaps its quality.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/files/log_table.h"

namespace faultline {

struct TagColumns {
  int tag = -1, quality = -1, unit = -1;
  // If they are `alternatives`, as for whole and other numbers, each row fills one. Otherwise each
  // makes a channel of each tag, called "tag.column".
  std::vector<int> values;
  bool alternatives = true;
};

// By the options, by the columns' names, or else by a column of text whose words take turns or
// cover the same times. Nothing for any other log. `numeric` are the columns that hold values.
absl::StatusOr<std::optional<TagColumns>> FindTagColumns(LogTable& log,
                                                         const std::vector<int>& numeric);

// A channel for each tag that has values, in the order in which they first come. A live pipe is
// waited for until it has shown the `wanted` ones.
absl::StatusOr<std::vector<ChannelSource>> ListTags(LogTable& log, const TagColumns& columns,
                                                    const std::vector<std::string>& wanted);

// Which of the alternative columns a row has filled.
int FilledColumn(const Record& record, const std::vector<int>& alternatives);

}  // namespace faultline
