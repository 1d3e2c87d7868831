// Flags, and checks of their values, that several commands have. A check returns the rule that the
// text breaks, or nothing.
#pragma once

#include <CLI/App.hpp>
#include <optional>
#include <string>
#include <vector>

#include "client/files/number.h"

namespace faultline {

using FlagCheck = std::function<std::string(const std::string&)>;

inline std::string NotEmpty(const std::string& text) {
  return text.empty() ? "cannot be empty" : "";
}

inline FlagCheck Positive(const std::string& unit) {
  return [unit](const std::string& text) {
    return std::strtod(text.c_str(), nullptr) >= 1e-6 ? "" : "must be a positive number of " + unit;
  };
}

inline FlagCheck Within(double least, double most, const std::string& rule) {
  return [=](const std::string& text) {
    const std::optional<double> number = ParseNumber(text);
    return number && *number >= least && *number <= most ? "" : "must be " + rule;
  };
}

inline void AddPlantFile(CLI::App& command, std::string& path) {
  command.add_option("PLANT", path, "The plant file")->required();
}

inline void AddPlantName(CLI::App& command, std::string& name) {
  command.add_option("NAME", name, "The plant's name")->required();
}

inline CLI::Option* AddList(CLI::App& command, const std::string& flag,
                            std::vector<std::string>& lists, const std::string& help) {
  return command.add_option(flag, lists, help)->type_name("a,b")->allow_extra_args(false);
}

inline void AddReport(CLI::App& command, std::string& path) {
  command.add_option("--report", path, "Write a page with charts, which needs no other file")
      ->type_name("OUT.html")
      ->check(NotEmpty);
}

inline void AddPatience(CLI::App& command, std::optional<double>& seconds,
                        const std::string& by_default) {
  command
      .add_option("--patience", seconds,
                  "Wait this long for a server that is away; by default, " + by_default +
                      ", but not for one that is down at the start")
      ->type_name("S")
      ->check(CLI::NonNegativeNumber.description(""));
}

}  // namespace faultline
