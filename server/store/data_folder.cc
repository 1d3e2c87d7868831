#include "server/store/data_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

ino_t InodeOf(const std::string& path) {
  struct stat file {};
  return stat(path.c_str(), &file) == 0 ? file.st_ino : 0;
}

}  // namespace

absl::StatusOr<std::unique_ptr<DataFolder>> DataFolder::Hold(const std::string& path) {
  namespace fs = std::filesystem;
  const auto refuse = [&](const std::error_code& error) {
    return absl::FailedPreconditionError(
        absl::StrCat(path, " cannot be used as the data folder: ", error.message()));
  };
  std::error_code error;
  if (fs::create_directories(path, error)) fs::permissions(path, fs::perms::owner_all, error);
  if (error) return refuse(error);
  const int descriptor = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return refuse({errno, std::generic_category()});
  // An absolute path cannot be taken for a URI by SQLite.
  std::unique_ptr<DataFolder> folder(new DataFolder(fs::absolute(path, error), descriptor));
  if (flock(descriptor, LOCK_EX | LOCK_NB) == 0) return folder;
  if (errno != EWOULDBLOCK) return refuse({errno, std::generic_category()});
  return absl::FailedPreconditionError(absl::StrCat(
      path, " is in use by another faultlined. Stop that one, or choose another folder"));
}

DataFolder::~DataFolder() { close(descriptor_); }

void DataFolder::PinFiles() {
  // The log lies beside the database itself, should that be a link.
  std::error_code error;
  const std::string target = std::filesystem::canonical(database(), error);
  for (const std::string& file : {database(), target + "-wal"})
    pinned_.emplace_back(file, InodeOf(file));
}

absl::Status DataFolder::CheckFiles() const {
  for (const auto& [file, inode] : pinned_) {
    if (InodeOf(file) == inode) continue;
    return absl::UnavailableError(
        absl::StrCat(std::filesystem::path(file).filename().string(),
                     " has been moved, replaced or deleted. Put it back, or take a backup and "
                     "restart from that"));
  }
  return absl::OkStatus();
}

}  // namespace faultline
