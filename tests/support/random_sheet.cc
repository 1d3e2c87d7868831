#include "tests/support/random_sheet.h"

#include "absl/strings/str_cat.h"
#include "core/math/decompositions.h"
#include "core/model/matrix_spec.h"
#include "tests/support/random_plant.h"

namespace faultline {
namespace {

// `block` on the diagonal, or so many places below it.
Matrix Repeated(const Matrix& block, Index count, Index below = 0) {
  Matrix all = Matrix::Zero(count * block.rows(), count * block.cols());
  for (Index i = below; i < count; ++i)
    all.block(i * block.rows(), (i - below) * block.cols(), block.rows(), block.cols()) = block;
  return all;
}

}  // namespace

SheetSpec ScalarSheet(int width, double a1, double a2, double q) {
  return {.width = width, .A1 = a1, .A2 = a2, .C = 1.0, .Q = q, .R = 1.0};
}

SheetSpec RandomSheet(Random& random, int width, double growth) {
  const auto up_to = [&](Index most) {
    return 1 + static_cast<Index>(random.Uniform() * static_cast<double>(most));
  };
  const Index states = up_to(3), outputs = up_to(2), noises = up_to(states);
  SheetModel model;
  model.A1 = RandomMatrix(random, states, states);
  model.A2 = std::exp(random.Normal()) * RandomMatrix(random, states, states);
  const double scale = growth / SheetGrowth(model);
  SheetSpec sheet{.width = width, .A1 = ToRows(scale * model.A1), .A2 = ToRows(scale * model.A2)};
  sheet.H1 = ToRows(RandomMatrix(random, states, noises));
  if (up_to(2) == 1) sheet.H2 = ToRows(RandomMatrix(random, states, noises));
  sheet.C = ToRows(RandomMatrix(random, outputs, states));
  sheet.Q = std::pow(10, 2.5 * random.Uniform() - 2.5);
  sheet.R = outputs == 1 ? Rows{{1}} : Rows{{1, 0.4}, {0.4, 1}};
  if (up_to(2) == 1) sheet.P0 = 1.0;
  if (up_to(2) == 1) sheet.edge_P = 2.0;
  if (up_to(2) == 1) sheet.edge_x = List(states, 3.0);
  return sheet;
}

PlantSpec SheetPlant(const SheetSpec& sheet, double false_alarm_rate) {
  PlantSpec spec{.name = "sheet", .sample_time = 1, .false_alarm_rate = false_alarm_rate};
  const Index outputs = WrittenRows(sheet.R).value_or(1);
  for (Index k = 1; k <= outputs; ++k)
    spec.outputs.push_back({.name = outputs == 1 ? "y" : absl::StrCat("y", k)});
  spec.sheet = std::make_shared<SheetSpec>(sheet);
  return spec;
}

Injection Across(Injection fault, int first, int last) {
  fault.across = {first, last};
  return fault;
}

PlantSpec BusySheet(uint64_t seed) {
  Random random(seed);
  SheetSpec sheet = RandomSheet(random, 20, 0.8);
  sheet.B1 = ToRows(RandomMatrix(random, WrittenRows(sheet.A1).value_or(1), 1));
  sheet.zones = {4};
  sheet.options.window = 40;
  PlantSpec spec = SheetPlant(sheet);
  spec.inputs = {{.name = "u"}};
  return spec;
}

std::vector<Frame> BusyScans(const PlantSpec& spec, uint64_t seed) {
  const std::string& y = spec.outputs[0].name;
  std::vector<Frame> scans =
      Simulate(spec,
               {.frames = 500,
                .inputs = {{.name = "u", .amplitude = 2, .period = 40}},
                .faults = {Across({.sensor = y, .size = 5, .from = 30, .to = 330}, 3, 3),
                           Across({.actuator = "u", .size = 9, .from = 90, .to = 140}, 11, 15),
                           Across({.sensor = y, .size = 20, .from = 200, .ramp = 150}, 18, 19),
                           Across({.sensor = y, .noise = 9, .from = 350, .to = 400}, 9, 9),
                           Across({.sensor = y, .missing = true, .from = 100, .to = 120}, 2, 8),
                           {.actuator = "u", .missing = true, .from = 160, .to = 165},
                           {.sensor = y, .missing = true, .from = 440, .to = 480}}},
               seed);
  scans[70].outputs[5] = kInfinity;
  scans.erase(scans.begin() + 240, scans.begin() + 250);
  for (Frame& scan : scans) scan.number += scan.number >= 300 ? 5000 : 0;
  return scans;
}

StackedSheet::StackedSheet(const SheetModel& sheet)
    : C(Repeated(sheet.C, sheet.width)), R(Repeated(sheet.R, sheet.width)) {
  const Index n = sheet.states(), all = n * sheet.width, noises = sheet.H1.cols() * sheet.width;
  Matrix sources = Matrix::Zero(all, all + noises + n);
  sources.leftCols(all).setIdentity();
  sources.middleCols(all, noises) = Repeated(sheet.H2, sheet.width, 1);
  sources.topRightCorner(n, n) = sheet.A2 * CovarianceRoot(sheet.edge_P).transpose();
  to_state = Solve(Matrix::Identity(all, all) - Repeated(sheet.A2, sheet.width, 1), sources);
  to_next = Repeated(sheet.A1, sheet.width) * to_state;
  to_next.middleCols(all, noises) += Repeated(sheet.H1, sheet.width);
}

}  // namespace faultline
