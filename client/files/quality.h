// A historian's marks of whether each value is good.
#pragma once

#include <string>

#include "client/files/column_survey.h"

namespace faultline {

// Codes mean different things in different systems. They are OPC's if 192 or 128 is among them;
// otherwise 1 is good under a name such as "Validity", and elsewhere the commonest code is.
class QualityColumn {
 public:
  QualityColumn(int column, const std::string& name, const ColumnFacts& facts);

  // Whether its cells are plainly such marks, and no measurements.
  static bool IsPlain(const std::string& name, const ColumnFacts& facts);

  int column() const { return column_; }
  bool IsGood(const Record& record) const;

 private:
  int column_;
  bool opc_ = false;
  double good_ = 0;
};

}  // namespace faultline
