#include "client/command/design_output.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/json.h"
#include "client/command/text_table.h"

namespace faultline {
namespace {

std::string Number(double value) { return absl::StrFormat("%.4g", value); }
std::string Money(double value) { return absl::StrFormat("%.10g", value); }

// Rounded down, so that it never reads as more than it is.
std::string Share(double share) {
  const double percent = 100 * share;
  return Number(percent < 1 ? percent : std::floor(10 * percent + 1e-5) / 10) + "%";
}

template <typename Names>
std::string Listed(const Names& names) {
  return names.empty() ? "none" : absl::StrJoin(names, ", ");
}

// What every answer's JSON ends with.
template <typename Answer>
absl::Status PrintWithWindow(Json json, const Answer& answer) {
  json.update({{"window", answer.profile_size()},
               {"profile", answer.profile()},
               {"warnings", WarningsJson(answer.warnings())}});
  return PrintJson(json);
}

// Infinity is null in JSON.
Json ToJson(const v1::DistinguishabilityTable& table) {
  Json rows = Json::array();
  for (const v1::Matrix::Row& row : table.rows()) rows.push_back(row.values());
  return {{"faults", table.faults()}, {"distinguishability", rows}};
}

Json ToJson(const v1::SensorSet& choice) {
  return {{"sensors", choice.sensors()},
          {"cost", choice.cost()},
          {"optimal", choice.optimal()},
          {"lower_bound", choice.lower_bound()},
          {"reached_share", choice.reached_share()}};
}

std::vector<TextRow> ToRows(const v1::DistinguishabilityTable& table) {
  std::vector<TextRow> rows = {{"", "healthy"}};
  for (int i = 0; i < table.faults_size(); ++i) {
    rows[0].push_back(table.faults(i));
    TextRow& row = rows.emplace_back(TextRow{table.faults(i)});
    for (const double value : table.rows(i).values())
      row.push_back(std::ssize(row) == i + 2 ? "-" : Number(value));
  }
  return rows;
}

std::string Heading(int frames) {
  return absl::StrCat("Distinguishability of each row's fault from each column, over ",
                      Count(frames, "frame"), ":\n\n");
}

std::string Size(double size, const std::string& unit) {
  if (std::isinf(size)) return "never";
  return size == 0 ? "any" : absl::StrCat(Number(size), unit.empty() ? "" : " ", unit);
}

TextRow ToRow(const v1::Analysis::Fault& fault) {
  return {fault.name(), Size(fault.smallest_detectable(), fault.unit()),
          Size(fault.smallest_isolable(), fault.unit()),
          std::isinf(fault.smallest_detectable()) ? "the healthy plant"
                                                  : absl::StrJoin(fault.confused_with(), ", ")};
}

using SteadyValues = google::protobuf::RepeatedPtrField<v1::SteadyState::Value>;

Json ToJson(const v1::SteadyState& steady) {
  const auto by_name = [](const SteadyValues& values) {
    Json object = Json::object();
    for (const v1::SteadyState::Value& value : values) object[value.name()] = value.value();
    return object;
  };
  return {{"inputs", by_name(steady.inputs())},
          {"states", by_name(steady.states())},
          {"outputs", by_name(steady.outputs())},
          {"unstable", steady.unstable()}};
}

// Of a whole analysis, or of one point's.
template <typename Answer>
Json FaultsJson(const Answer& analysis) {
  Json answer = ToJson(analysis.table());
  for (const v1::Analysis::Fault& fault : analysis.faults()) {
    answer["smallest_detectable"].push_back(fault.smallest_detectable());
    answer["smallest_isolable"].push_back(fault.smallest_isolable());
    answer["units"].push_back(OrNull(fault.unit()));
    answer["confused_with"].push_back(fault.confused_with());
  }
  return answer;
}

std::string InWords(const v1::SteadyState& steady) {
  const auto join = [](const SteadyValues& values) {
    return absl::StrJoin(values, ", ", [](std::string* text, const v1::SteadyState::Value& value) {
      absl::StrAppend(text, value.name(), " = ", Number(value.value()));
    });
  };
  return absl::StrCat(
      steady.inputs().empty() ? "The plant" : "At " + join(steady.inputs()) + ", the plant",
      " rests at ", join(steady.states()), steady.unstable() ? ", which is unstable." : ".");
}

// A row a point: where it is, and each fault's distinguishability from health.
std::string PointsTable(const v1::Analysis& analysis) {
  const auto solved = std::find_if(analysis.points().begin(), analysis.points().end(),
                                   [](const auto& point) { return point.problem().empty(); });
  if (solved == analysis.points().end()) return "";
  std::vector<TextRow> rows(1);
  for (const auto& input : solved->steady_state().inputs()) rows[0].push_back(input.name());
  for (const auto& state : solved->steady_state().states()) rows[0].push_back(state.name());
  for (const std::string& fault : analysis.table().faults()) rows[0].push_back(fault);
  const size_t columns = rows[0].size();
  rows[0].emplace_back();
  for (const v1::Analysis::Point& point : analysis.points()) {
    TextRow& row = rows.emplace_back();
    for (const auto& input : point.steady_state().inputs()) row.push_back(Number(input.value()));
    for (const auto& state : point.steady_state().states()) row.push_back(Number(state.value()));
    for (const v1::Matrix::Row& values : point.table().rows())
      row.push_back(Number(values.values(0)));
    row.resize(columns, "-");
    row.push_back(point.steady_state().unstable() ? "unstable" : point.problem());
  }
  return TextTable(rows, 0, columns);
}

std::string PointsInWords(const v1::Analysis& analysis) {
  if (analysis.points().empty()) return "";
  if (analysis.points_size() == 1) return InWords(analysis.points(0).steady_state()) + "\n\n";
  return absl::StrCat(
      "Each operating point, its steady state, and each fault's distinguishability from "
      "health:\n\n",
      PointsTable(analysis), "\n\nEach value below is that of the point where it is worst.\n\n");
}

std::string Proof(const v1::SensorSet& choice) {
  if (choice.optimal()) return "which is proved to be the least";
  return absl::StrCat("and no set costs less than ", Money(choice.lower_bound()));
}

std::string CurveTable(const v1::Placement& placement) {
  std::vector<TextRow> rows = {{"required", "reached", "cost", "lower bound", "sensors"}};
  for (const v1::Placement::Point& point : placement.curve()) {
    const v1::SensorSet& choice = point.choice();
    const std::string required = point.share() < 1e-8 ? "any" : Number(100 * point.share()) + "%";
    rows.push_back(point.has_choice()
                       ? TextRow{required, Share(choice.reached_share()), Money(choice.cost()),
                                 choice.optimal() ? "proved" : Money(choice.lower_bound()),
                                 Listed(choice.sensors())}
                       : TextRow{required, "-", "-", "-", "no set was found"});
  }
  return TextTable(rows, 0, 4);
}

}  // namespace

absl::Status PrintAnswer(const v1::Analysis& analysis, bool json) {
  if (json) {
    Json answer = FaultsJson(analysis);
    answer["against"] = Json::array();
    for (const v1::Analysis::Against& set : analysis.against()) {
      answer["against"].push_back(
          {{"faults", set.faults()}, {"distinguishability", set.distinguishability()}});
    }
    for (const v1::Analysis::Point& point : analysis.points()) {
      Json entry = ToJson(point.steady_state());
      entry["problem"] = OrNull(point.problem());
      if (point.problem().empty()) entry.update(FaultsJson(point));
      answer["points"].push_back(entry);
    }
    answer.update({{"false_alarm_probability", analysis.false_alarm_probability()},
                   {"detection_probability", analysis.detection_probability()}});
    return PrintWithWindow(answer, analysis);
  }
  std::vector<TextRow> rows = ToRows(analysis.table());
  for (const v1::Analysis::Against& set : analysis.against()) {
    rows[0].push_back(absl::StrJoin(set.faults(), "+"));
    for (int i = 0; i < set.distinguishability_size(); ++i)
      rows[i + 1].push_back(Number(set.distinguishability(i)));
  }
  std::vector<TextRow> meanings = {{"", "to detect", "to isolate", "cannot be told from"}};
  for (const v1::Analysis::Fault& fault : analysis.faults()) meanings.push_back(ToRow(fault));
  return PrintLine(
      absl::StrCat(PointsInWords(analysis), Heading(analysis.profile_size()), TextTable(rows, 1),
                   "\n\nThe smallest sizes that one test shows with probability ",
                   analysis.detection_probability(), ", at a false-alarm probability of ",
                   analysis.false_alarm_probability(), ":\n\n", TextTable(meanings, 1, 2)));
}

absl::Status PrintAnswer(const v1::Residual& residual, bool json) {
  if (json) {
    Json answer = {{"fault_to_noise_ratio", residual.fault_to_noise_ratio()}};
    for (const v1::Residual::Term& term : residual.terms()) {
      answer["terms"].push_back(
          {{"channel", term.channel()}, {"offset", term.offset()}, {"weights", term.weights()}});
    }
    for (const v1::Residual::Response& response : residual.responses())
      answer["responses"].push_back({{"fault", response.fault()}, {"mean", response.mean()}});
    return PrintWithWindow(answer, residual);
  }
  const int frames = residual.profile_size();
  std::vector<TextRow> rows = {{""}, {"offset"}};
  for (int lag = frames - 1; lag >= 0; --lag)
    rows.push_back({lag == 0 ? "k" : absl::StrCat("k-", lag)});
  for (const v1::Residual::Term& term : residual.terms()) {
    rows[0].push_back(term.channel());
    rows[1].push_back(absl::StrFormat("%.10g", term.offset()));
    for (int k = 0; k < frames; ++k)
      rows[k + 2].push_back(absl::StrFormat("%.7g", term.weights(k)));
  }
  std::vector<TextRow> means;
  for (const v1::Residual::Response& response : residual.responses())
    means.push_back({response.fault(), Number(response.mean())});
  const bool exact = std::isinf(residual.fault_to_noise_ratio());
  return PrintLine(absl::StrCat(
      "Fault-to-noise ratio: ", Number(residual.fault_to_noise_ratio()),
      "\n\nr[k] is the sum of these weights times each value less its offset. While the plant is "
      "healthy,\nit has mean 0 and ",
      exact ? "no noise" : "standard deviation 1", ".\n\n", TextTable(rows, 1),
      "\n\nIts mean under each fault:\n\n", TextTable(means, 1)));
}

absl::Status PrintAnswer(const v1::Placement& placement, bool json) {
  const v1::SensorSet& choice = placement.choice();
  if (json) {
    Json answer = ToJson(choice);
    answer.update(ToJson(placement.table()));
    for (const v1::Placement::Point& point : placement.curve()) {
      Json entry = {{"share", point.share()}, {"sensors", nullptr}, {"cost", nullptr}};
      if (point.has_choice()) entry.update(ToJson(point.choice()));
      answer["curve"].push_back(entry);
    }
    for (const v1::SteadyState& steady : placement.steady_states())
      answer["points"].push_back(ToJson(steady));
    return PrintWithWindow(answer, placement);
  }
  std::string text = absl::StrCat(
      "Buy:     ", Listed(choice.sensors()), "\nCost:    ", Money(choice.cost()), ", ",
      Proof(choice), "\nReaches: ", Share(choice.reached_share()), " on the weakest pair");
  if (!placement.steady_states().empty()) {
    absl::StrAppend(&text,
                    "\n\nThat holds at each operating point, and the table has the least values.");
    for (const v1::SteadyState& steady : placement.steady_states())
      absl::StrAppend(&text, "\n", InWords(steady));
  }
  if (!placement.table().faults().empty()) {
    absl::StrAppend(&text, "\n\n", Heading(placement.profile_size()),
                    TextTable(ToRows(placement.table()), 1));
  }
  if (!placement.curve().empty())
    absl::StrAppend(&text, "\n\nCost against the required share:\n\n", CurveTable(placement));
  return PrintLine(text);
}

}  // namespace faultline
