#include "server/memory_limit.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

int64_t ResidentBytes() {
  int64_t size = 0, resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  return resident * sysconf(_SC_PAGESIZE);
}

}  // namespace

int64_t DefaultMemoryLimit() {
  int64_t bytes = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  // The line of cgroup v2 is "0::PATH".
  std::ifstream groups("/proc/self/cgroup");
  std::string own;
  for (std::string line; std::getline(groups, line);) {
    if (line.starts_with("0::")) own = line.substr(3);
  }
  for (const std::string& file :
       {own + "/memory.max", std::string("/memory/memory.limit_in_bytes")}) {
    int64_t limit = 0;
    if (std::ifstream("/sys/fs/cgroup" + file) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes / 4 * 3;
}

absl::Status CheckMemory(int64_t limit) {
  if (ResidentBytes() <= limit) return absl::OkStatus();
  malloc_trim(0);
  const int64_t resident = ResidentBytes();
  if (resident <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server holds ", resident >> 20U, " MiB, past its limit of ", limit >> 20U,
                   " MiB (--max-memory), so it takes on no further plant"));
}

}  // namespace faultline
