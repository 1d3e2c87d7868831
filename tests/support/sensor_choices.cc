#include "tests/support/sensor_choices.h"

#include <cmath>

#include "tests/support/random_plant.h"

namespace faultline {
namespace {

// From one node to another. The outlet, -1, has no balance.
using Branch = std::pair<int, int>;

int Below(Random& random, size_t count) {
  return static_cast<int>(random.Uniform() * static_cast<double>(count));
}

List Unit(size_t size, int index) {
  List unit(size);
  unit[index] = 1;
  return unit;
}

// The input flows into node 0.
PlantSpec Network(const std::vector<Branch>& branches, int nodes, const std::vector<int>& leaks) {
  PlantSpec spec{.name = "network", .sample_time = 1, .inputs = {{"u"}}};
  Rows A(nodes, List(branches.size()));
  for (int i = 0; i < std::ssize(branches); ++i) {
    A[branches[i].first][i] = -1;
    if (branches[i].second >= 0) A[branches[i].second][i] = 1;
    spec.candidates.push_back({absl::StrCat("x", i + 1), Unit(branches.size(), i), 1});
  }
  spec.model = {.E = 0.0, .A = A, .B = Unit(nodes, 0), .Q = 0.01};
  for (const int node : leaks)
    spec.faults.push_back(
        {.name = absl::StrCat("f", spec.faults.size() + 1), .Bf = Unit(nodes, node)});
  return spec;
}

void Price(Random& random, CandidateSensor& sensor) {
  sensor.cost = 1 + Below(random, 5);
  sensor.variance = (0.5 + random.Uniform()) / sensor.cost;
}

}  // namespace

PlantSpec ThesisNetwork() {
  return Network({{0, 1},
                  {0, 6},
                  {1, 2},
                  {1, 3},
                  {2, 4},
                  {3, 4},
                  {6, 7},
                  {4, 5},
                  {7, 8},
                  {7, 9},
                  {8, 10},
                  {9, 10},
                  {5, 11},
                  {10, 11},
                  {11, -1}},
                 12, {1, 5, 8});
}

PlantSpec RandomNetwork(Random& random, int count) {
  std::vector<Branch> branches = {{0, 1}, {1, 2}, {2, 3}, {3, -1}};
  int nodes = 4;
  while (std::ssize(branches) < count) {
    const int split = Below(random, branches.size());
    const auto [from, to] = branches[split];
    if (random.Uniform() < 0.25 && to >= 0 && std::ssize(branches) + 2 <= count) {
      branches.emplace_back(from, nodes);
    } else {
      branches[split].second = nodes;
    }
    branches.emplace_back(nodes++, to);
  }
  const int third = (nodes - 1) / 3;
  PlantSpec spec = Network(branches, nodes,
                           {1 + Below(random, third), 1 + third + Below(random, third),
                            1 + 2 * third + Below(random, third)});
  for (CandidateSensor& sensor : spec.candidates) Price(random, sensor);
  return spec;
}

PlantSpec RandomMarket(Random& random, int states, int candidates) {
  PlantSpec spec{.name = "market", .sample_time = 1};
  spec.model = {.A = ToRows(RandomDynamics(random, states, 0.9)), .Q = 0.05};
  for (int i = 1; i <= 3; ++i)
    spec.faults.push_back(
        {.name = absl::StrCat("f", i), .Bf = ToRows(RandomMatrix(random, 1, states))[0]});
  for (int i = 0; i < candidates; ++i) {
    CandidateSensor& sensor = spec.candidates.emplace_back(
        CandidateSensor{absl::StrCat("s", i + 1), Unit(states, i % states)});
    sensor.C[Below(random, states)] += random.Normal();
    Price(random, sensor);
  }
  return spec;
}

PlantSpec LagChain(int states, double sample_time) {
  PlantSpec spec{.name = "chain", .sample_time = sample_time, .outputs = {{"y"}}};
  Matrix A = -Matrix::Identity(states, states);
  A.diagonal(-1).setOnes();
  spec.model = {.A = ToRows(A),
                .C = Rows{Unit(states, states - 1)},
                .Q = 1e-4,
                .R = 0.01,
                .continuous = true};
  spec.faults = {{.name = "first", .Bf = Unit(states, 0)},
                 {.name = "middle", .Bf = Unit(states, states / 2)},
                 {.name = "y", .sensor = "y"}};
  for (int i = 0; i + 1 < states; ++i)
    spec.candidates.push_back({absl::StrCat("x", i + 1), Unit(states, i), 0.01, 1.0 + i});
  return spec;
}

std::optional<double> TryEverySet(PairsAtPoint& pairs) {
  std::optional<double> least;
  Vector set(pairs.costs().size());
  for (uint64_t bits = 0; bits >> set.size() == 0; ++bits) {
    for (Index s = 0; s < set.size(); ++s) set[s] = static_cast<double>((bits >> s) & 1U);
    if (pairs.Meets(set)) least = std::min(least.value_or(kInfinity), pairs.costs().dot(set));
  }
  return least;
}

}  // namespace faultline
