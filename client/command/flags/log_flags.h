// The flags that say what a log cannot say for itself. Every command that reads one has them.
#pragma once

#include <CLI/App.hpp>

#include "client/files/log_options.h"

namespace faultline {

// `options` must outlive the parsing.
void AddLogFlags(CLI::App& command, LogOptions& options);

}  // namespace faultline
