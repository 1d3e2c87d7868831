#include "client/command/output_file.h"

#include <unistd.h>

#include <filesystem>

#include "status/small_file.h"

namespace faultline {
namespace {

// A link, a pipe or a device is not replaced.
bool IsWrittenThrough(const std::string& path) {
  std::error_code error;
  const std::filesystem::file_status found = std::filesystem::symlink_status(path, error);
  return std::filesystem::exists(found) && !std::filesystem::is_regular_file(found);
}

// Neither need exist yet.
bool IsSameFile(const std::string& a, const std::string& b) {
  std::error_code error;
  if (std::filesystem::equivalent(a, b, error)) return std::filesystem::is_regular_file(a, error);
  const auto resolve = [&](const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
  };
  const std::filesystem::path resolved = resolve(a);
  return !resolved.empty() && resolved == resolve(b);
}

}  // namespace

absl::Status CheckOutputPath(absl::string_view flag, const std::string& path,
                             const std::vector<std::string>& other_files) {
  if (path.empty()) return absl::OkStatus();
  if (path == "-")
    return absl::InvalidArgumentError(
        absl::StrCat(flag, " needs a file: the results take standard output"));
  for (const std::string& other : other_files) {
    if (other.empty() || !IsSameFile(path, other == "-" ? "/dev/stdin" : other)) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        flag, " would overwrite ", path, ", which this command uses. Choose another file"));
  }
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return absl::InvalidArgumentError(absl::StrCat(flag, ": ", path, " is a folder. Name a file"));
  const bool file_allows = access(path.c_str(), W_OK) == 0 || errno == ENOENT;
  const std::filesystem::path folder = std::filesystem::path(path).parent_path() / ".";
  if (file_allows && (IsWrittenThrough(path) || access(folder.c_str(), W_OK) == 0))
    return absl::OkStatus();
  return FileError(path, "written");
}

absl::Status WriteOutputFile(const std::string& path, const std::string& text) {
  const bool replaces = !IsWrittenThrough(path);
  const std::string draft = replaces ? absl::StrCat(path, ".part-", getpid()) : path;
  std::FILE* file = std::fopen(draft.c_str(), replaces ? "wxe" : "we");
  if (file == nullptr) return FileError(path, "written");
  std::error_code error;
  if (const auto found = std::filesystem::status(path, error); replaces && !error)
    std::filesystem::permissions(draft, found.permissions(), error);
  const bool written = std::fwrite(text.data(), 1, text.size(), file) == text.size();
  if (std::fclose(file) == 0 && written && (!replaces || rename(draft.c_str(), path.c_str()) == 0))
    return absl::OkStatus();
  absl::Status failure = FileError(path, "written");
  if (replaces) unlink(draft.c_str());
  return failure;
}

}  // namespace faultline
