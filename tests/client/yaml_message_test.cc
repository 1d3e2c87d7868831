#include "client/files/yaml_message.h"

#include "faultline/v1/analysis.pb.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

absl::Status StatusOf(const std::string& text) {
  v1::Plant plant;
  return ReadYaml(TemporaryFile(text).path(), plant).status();
}

TEST(Yaml, ReadsEveryShorthandOfAPlantFile) {
  const TemporaryFile file(
      "\xEF\xBB\xBFname:\xC2\xA0"
      "007\r\n"
      "outputs: [no, {name: p, unit: \xB0"
      "C, offset: +4.2}]\r\n"
      "model: {A: [[1, 2], [3, 4]], C: 0, R: [1e-2, .5], noise_ar: [[0.5], []], continuous: "
      "yes}\r\n"
      "detectors:\r\n  imm:\r\n  glr: {window: 4e1}\r\n");
  v1::Plant plant;
  EXPECT_THAT(Unwrap(ReadYaml(file.path(), plant)).encoding_note,
              testing::HasSubstr(":2: is not UTF-8"));
  EXPECT_EQ(plant.name(), "007");
  EXPECT_EQ(plant.outputs(0).name(), "no");
  EXPECT_EQ(plant.outputs(1).unit(), "°C");
  EXPECT_EQ(plant.outputs(1).offset(), 4.2);
  EXPECT_EQ(plant.model().a().rows(1).values(0), 3);
  EXPECT_TRUE(plant.model().c().has_scalar());
  EXPECT_THAT(plant.model().r().flat(), testing::ElementsAre(0.01, 0.5));
  EXPECT_EQ(plant.model().noise_ar().rows_size(), 2);
  EXPECT_TRUE(plant.model().continuous());
  EXPECT_TRUE(plant.detectors().has_imm());
  EXPECT_EQ(plant.detectors().glr().window(), 40);
}

TEST(Yaml, ReadsAScenario) {
  v1::Scenario scenario;
  Unwrap(ReadYaml(
      TemporaryFile("frames: 1e6\ninputs: {a: 2, b: {steps: [{from: 3, value: 4}]}}\n").path(),
      scenario));
  EXPECT_EQ(scenario.frames(), 1'000'000);
  EXPECT_EQ(scenario.inputs().at("a").value(), 2);
  EXPECT_EQ(scenario.inputs().at("b").steps(0).from_frame(), 3);
}

TEST(Yaml, AnErrorGivesLineKeyValueAndRule) {
  EXPECT_TRUE(IsRefused(StatusOf("name: a\nsampletime: 1"),
                        {":2: sampletime: is an unknown key", "Did you mean \"sample_time\"?"}));
  EXPECT_TRUE(IsRefused(StatusOf("model:\n  a: 1"), {":2: model.a: ", "Did you mean \"A\"?"}));
  EXPECT_TRUE(IsRefused(StatusOf("faults:\n- {name: a}\n- {sensr: b}"),
                        {":3: faults[1].sensr: ", "\"sensor\""}));
  EXPECT_TRUE(IsRefused(StatusOf("revision: 3"), {"unknown key"}));
  EXPECT_TRUE(IsRefused(StatusOf("name: a\nname: b"), {":2: name: is given twice"}));
  EXPECT_TRUE(
      IsRefused(StatusOf("sample_time: 0,5"), {":1: sample_time: is \"0,5\"", "decimal point"}));
  EXPECT_TRUE(IsRefused(StatusOf("sample_time:"), {"sample_time: is empty"}));
  EXPECT_TRUE(
      IsRefused(StatusOf("model:\n  A:\n  - [1, 2]\n  - [3, x]"), {":4: model.A[1][1]: is \"x\""}));
  EXPECT_TRUE(IsRefused(StatusOf("detectors: {glr: {window: 2.5}}"),
                        {"window: is \"2.5\"", "whole number"}));
  EXPECT_TRUE(IsRefused(StatusOf("outputs: level"), {"outputs: is \"level\", but must be a list"}));
  EXPECT_TRUE(IsRefused(StatusOf("name: a\nmodel: [1, 2\n"), {"is not valid YAML"}));
  EXPECT_TRUE(IsRefused(StatusOf("# nothing\n"), {"is empty"}));
  EXPECT_TRUE(IsRefused(StatusOf("time,a\n1,2\n"), {"the file is \"time,a 1,2\""}));
}

TEST(Yaml, AliasesAndNestingCannotBlowUp) {
  std::string row = "&row [1";
  std::string rows;
  for (int i = 0; i < 2100; ++i) {
    row += ",1";
    rows += ",*row";
  }
  EXPECT_TRUE(
      IsRefused(StatusOf("model: {A: [" + row + "]" + rows + "]}"), {"limit of 1000000 values"}));
  EXPECT_TRUE(IsRefused(StatusOf("model: {A: &a [*a]}"), {"model.A[0][0]: is a list"}));
  EXPECT_TRUE(
      IsRefused(StatusOf("name: " + std::string(100'000, '[')), {"nested past the limit of 100"}));
  std::string dashes;
  for (int i = 0; i < 600; ++i) dashes += "- ";
  EXPECT_TRUE(IsRefused(StatusOf(dashes + "a"), {"nested past the limit of 499"}));
  EXPECT_TRUE(
      IsRefused(StatusOf("states: [" + std::string(1'000'001, ',')), {"1000000 values and lines"}));
}

TEST(Yaml, AStrayCommaIsRefused) {
  for (const char* text : {",", "{name: a}\n,", "---\n, name: a"})
    EXPECT_TRUE(IsRefused(StatusOf(text), {"is not valid YAML"})) << text;
}

TEST(Yaml, ReadsAChoiceByItsWord) {
  v1::Plant plant;
  Unwrap(ReadYaml(TemporaryFile("alarms: {severity: High}").path(), plant));
  EXPECT_EQ(plant.alarms().severity(), v1::SEVERITY_HIGH);
  EXPECT_TRUE(IsRefused(StatusOf("alarms: {severity: 2}"),
                        {"alarms.severity: is \"2\"", "one of: low, medium, high, critical"}));
}

TEST(Yaml, GivesAServersErrorItsLine) {
  const TemporaryFile file("name: a\nmodel:\n  A:\n    - [1, 2]\n    - [3]\n");
  v1::Plant plant;
  const SourceMap source = Unwrap(ReadYaml(file.path(), plant));
  EXPECT_EQ(source.Explain(absl::InvalidArgumentError("model.A[1]: short")).message(),
            file.path() + ":5: model.A[1]: short");
  EXPECT_EQ(source.Explain(absl::InvalidArgumentError("model.Q: absent")).message(),
            file.path() + ":2: model.Q: absent");
  EXPECT_EQ(source.Explain(absl::UnavailableError("away")).message(), "away");
}

}  // namespace
}  // namespace faultline
