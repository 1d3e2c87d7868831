// The folder of a SQLite store, held against other servers for as long as the object lives.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace faultline {

class DataFolder {
 public:
  // Creates the folder if there is none. Fails with FailedPrecondition if another server has it.
  static absl::StatusOr<std::unique_ptr<DataFolder>> Hold(const std::string& path);
  ~DataFolder();

  std::string database() const { return path_ + "/faultline.db"; }

  // Notes which files the database and its write-ahead log are, once both are open.
  void PinFiles();
  // A file that has been deleted or replaced still takes writes, which no restart would find.
  absl::Status CheckFiles() const;

 private:
  DataFolder(std::string path, int descriptor) : path_(std::move(path)), descriptor_(descriptor) {}

  const std::string path_;
  const int descriptor_;
  std::vector<std::pair<std::string, ino_t>> pinned_;
};

}  // namespace faultline
