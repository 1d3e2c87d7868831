#include "client/files/engine_log.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

double PeriodUnit(const v1::Engine& engine) {
  return engine.has_period_unit() ? engine.period_unit() : 1e-6;
}

const char* PeriodUnitName(double seconds) {
  for (const auto& [unit, name] : {std::pair(1.0, "s"), {1e-3, "ms"}, {1e-6, "us"}, {1e-9, "ns"}}) {
    if (seconds == unit) return name;
  }
  return "ticks";
}

bool NamesChannel(const v1::Plant& plant, absl::string_view word) {
  const auto named = [&](const v1::Channel& channel) { return channel.name() == word; };
  return std::any_of(plant.inputs().begin(), plant.inputs().end(), named) ||
         std::any_of(plant.outputs().begin(), plant.outputs().end(), named);
}

// The number of a cylinder, or 0 for a word that names none.
std::optional<double> CylinderIn(absl::string_view word) {
  for (const char* none : {"-", "none", "healthy", "ok"}) {
    if (word == none) return 0;
  }
  if (absl::ConsumePrefix(&word, "cylinder") || absl::ConsumePrefix(&word, "cyl")) {
    absl::ConsumePrefix(&word, "_");
    if (word.empty()) return 0;
  }
  return ParseNumber(std::string(word));
}

}  // namespace

void FillInEngine(v1::Plant& plant) {
  if (!plant.has_engine()) return;
  if (plant.sample_time() == 0) plant.set_sample_time(0.06);
  if (plant.inputs().empty()) plant.add_inputs()->set_name("load");
  const v1::Engine& engine = plant.engine();
  // The server says what is wrong with any other wheel.
  if (!plant.outputs().empty() || engine.teeth() < 0 || engine.teeth() > 128) return;
  while (plant.outputs_size() < 2 * (engine.teeth() - engine.missing_teeth_size())) {
    v1::Channel& channel = *plant.add_outputs();
    channel.set_name(absl::StrCat("period_", plant.outputs_size()));
    channel.set_unit(PeriodUnitName(PeriodUnit(engine)));
  }
}

double CycleDuration(const v1::Plant& plant, const std::vector<double>& values) {
  double sum = 0;
  for (int i = 0; i < plant.outputs_size(); ++i) {
    const double period = values[plant.inputs_size() + i];
    sum += period > 0 && std::isfinite(period) ? period : std::nan("");
  }
  return sum * PeriodUnit(plant.engine());
}

absl::StatusOr<uint32_t> ReadMisfireLabel(const v1::Plant& plant, const std::string& label) {
  const int cylinders = std::min(plant.engine().firing_order_size(), 32);
  uint32_t misfires = 0;
  for (const absl::string_view part : absl::StrSplit(label, '+')) {
    if (NamesChannel(plant, part)) continue;
    const std::string lower = absl::AsciiStrToLower(part);
    for (const absl::string_view word :
         absl::StrSplit(lower, absl::ByAnyChar(" ,;|&"), absl::SkipEmpty())) {
      const double cylinder = CylinderIn(word).value_or(-1);
      if (!(cylinder >= 0 && cylinder <= cylinders) || cylinder != std::round(cylinder)) {
        return absl::InvalidArgumentError(absl::StrCat(
            "the label ", Quoted(label), " must name the cylinders that misfired, from 1 to ",
            cylinders, ", as in cylinder_1 or 1+2. If none did, leave it empty"));
      }
      if (cylinder > 0) misfires |= 1U << static_cast<unsigned>(cylinder - 1);
    }
  }
  return misfires;
}

}  // namespace faultline
