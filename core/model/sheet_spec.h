// The keys of a plant file that only a sheet has, as its user wrote them.
#pragma once

#include <optional>
#include <vector>

#include "core/model/plant_spec.h"

namespace faultline {

struct SheetOptions {
  int window = 200;  // How many scans back an onset is looked for.
  // On twice the log-likelihood ratio. Left out, the false-alarm rate decides.
  std::optional<double> threshold{};
  std::optional<int> band{};  // In positions. Left out, the model decides.
};

struct SheetFaultSpec {
  MatrixSpec F1{}, F2{}, Kf{};
};

struct SheetSpec {
  int width = 0;
  int first_position = 1;
  MatrixSpec A1{}, A2{}, B1{}, B2{}, H1{}, H2{}, C{}, Q{}, R{}, x0{}, P0{};
  MatrixSpec edge_x{}, edge_P{}, edge_B{};
  // These two go with the plant's lists, and may be shorter.
  std::vector<std::optional<int>> zones{};  // Per input.
  std::vector<SheetFaultSpec> faults{};
  SheetOptions options{};
};

}  // namespace faultline
