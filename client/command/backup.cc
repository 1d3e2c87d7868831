#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "client/command/connection.h"
#include "client/command/json.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {

absl::Status Backup(const Invocation& invocation, const std::string& path) {
  // It could be a store that is in use, or the only good backup.
  std::error_code error;
  if (std::filesystem::exists(std::filesystem::symlink_status(path, error))) {
    return absl::AlreadyExistsError(
        absl::StrCat(path, " exists. Name a new file, or remove that one first"));
  }
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  // The file gets its name only once it is whole.
  std::string draft = path + ".part-XXXXXX";
  const int descriptor = mkstemp(draft.data());
  if (descriptor < 0) return FileError(path, "written");
  std::FILE* file = fdopen(descriptor, "wb");
  const absl::Cleanup tidy = [&] {
    std::fclose(file);
    unlink(draft.c_str());
  };
  int64_t bytes = 0;
  RETURN_IF_ERROR(server->Backup([&](const v1::BackupResponse& response) {
    const std::string& chunk = response.chunk();
    bytes += std::ssize(chunk);
    const bool written = std::fwrite(chunk.data(), 1, chunk.size(), file) == chunk.size();
    return written ? absl::OkStatus() : FileError(path, "written");
  }));
  if (std::fflush(file) != 0 || fsync(descriptor) != 0 || rename(draft.c_str(), path.c_str()) != 0)
    return FileError(path, "written");
  PrintNote(absl::StrCat("Wrote ", Count(bytes, "byte"), " to ", path,
                         ". To restore it, copy it into an empty folder as faultline.db, and give "
                         "that folder to faultlined --data."));
  return invocation.json ? PrintJson({{"file", path}, {"bytes", bytes}}) : absl::OkStatus();
}

}  // namespace faultline
