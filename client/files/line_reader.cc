#include "client/files/line_reader.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unicode/ucnv.h>
#include <unicode/unistr.h>
#include <unicode/utf8.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kChunkBytes = size_t{1} << 16U;
constexpr size_t kLongestLine = size_t{16} << 20U;
constexpr absl::string_view kByteOrderMark = "\xEF\xBB\xBF";

// Where the first byte from `from` on is that belongs to no UTF-8 character, or npos.
size_t FindStrayByte(const std::string& text, size_t from) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  for (size_t next = from; next < text.size(); from = next) {
    UChar32 character = 0;
    U8_NEXT(bytes, next, text.size(), character);
    if (character < 0) return from;
  }
  return std::string::npos;
}

bool IsAscii(const std::string& text) {
  unsigned bits = 0;
  size_t at = 0;
  for (uint64_t word = 0; at + sizeof word <= text.size(); at += sizeof word) {
    std::memcpy(&word, &text[at], sizeof word);
    if ((word & 0x8080808080808080U) != 0) return false;
  }
  for (; at < text.size(); ++at) bits |= static_cast<unsigned char>(text[at]);
  return bits < 0x80;
}

const char* WideEncoding(absl::string_view start) {
  UErrorCode error = U_ZERO_ERROR;
  const char* marked = ucnv_detectUnicodeSignature(start.data(), static_cast<int32_t>(start.size()),
                                                   nullptr, &error);
  if (marked != nullptr &&
      (absl::StartsWith(marked, "UTF-16") || absl::StartsWith(marked, "UTF-32")))
    return marked;
  // Without a mark, Latin text in UTF-16 has a zero in every other byte.
  size_t zeros[2] = {};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0 ? 1 : 0;
  if (zeros[1] * 4 > start.size() && zeros[0] * 8 < zeros[1]) return "UTF-16LE";
  if (zeros[0] * 4 > start.size() && zeros[1] * 8 < zeros[0]) return "UTF-16BE";
  return nullptr;
}

const char* BinaryFormat(absl::string_view start) {
  if (absl::StartsWith(start, "PK\x03\x04"))
    return "a zip archive or an Excel workbook. Unpack it, or save it as CSV";
  if (absl::StartsWith(start, "\xD0\xCF\x11\xE0")) return "an Excel workbook. Save it as CSV";
  if (absl::StartsWith(start, "\x1F\x8B"))
    return "compressed with gzip. Unpack it, or pipe it through zcat";
  if (absl::StartsWith(start, "PAR1")) return "a Parquet file. Export it as CSV";
  if (absl::StartsWith(start, "TDSm")) return "a TDMS file. Export it as CSV or LVM";
  // A serial line may put a stray byte into text.
  const absl::string_view head = start.substr(0, 128);
  const auto controls =
      std::count_if(head.begin(), head.end(), [](char c) { return c >= 0 && c < '\t'; });
  if (absl::StrContains(head, '\0') && (controls > 2 || 8 * controls > std::ssize(head)))
    return "binary, not text";
  return nullptr;
}

}  // namespace

// Converts to UTF-8, carrying a character that is cut in two over to the next call.
class LineReader::Converter {
 public:
  explicit Converter(const char* encoding) {
    UErrorCode error = U_ZERO_ERROR;
    converter_.adoptInstead(ucnv_open(encoding, &error));
  }

  bool known() const { return converter_.isValid() != 0; }

  void Convert(const std::string& bytes, std::string& text) {
    std::u16string units = std::exchange(lead_surrogate_, u"");
    const size_t carried = units.size();
    units.resize(carried + 2 * bytes.size() + 4);
    const char* source = bytes.data();
    char16_t* target = units.data() + carried;
    UErrorCode error = U_ZERO_ERROR;
    ucnv_toUnicode(converter_.getAlias(), &target, units.data() + units.size(), &source,
                   source + bytes.size(), nullptr, 0, &error);
    units.resize(target - units.data());
    if (!units.empty() && U16_IS_LEAD(units.back())) {
      lead_surrogate_ = units.back();
      units.pop_back();
    }
    icu::UnicodeString(units.data(), static_cast<int32_t>(units.size())).toUTF8String(text);
  }

 private:
  icu::LocalUConverterPointer converter_;
  std::u16string lead_surrogate_;
};

LineReader::LineReader(int descriptor, std::string name)
    : descriptor_(descriptor),
      name_(std::move(name)),
      legacy_(std::make_unique<Converter>("windows-1252")) {
  struct stat file {};
  // Files under /proc have contents but no size.
  if (fstat(descriptor, &file) != 0 || !S_ISREG(file.st_mode) || file.st_size == 0) return;
  origin_ = lseek(descriptor, 0, SEEK_CUR);
  size_ = std::max<int64_t>(file.st_size - origin_, 0);
}

LineReader::~LineReader() {
  if (descriptor_ != STDIN_FILENO) close(descriptor_);
}

absl::StatusOr<std::unique_ptr<LineReader>> LineReader::Open(const std::string& path,
                                                             const std::string& encoding) {
  const int descriptor = path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return absl::NotFoundError(absl::StrCat(path, ": cannot be opened: ", std::strerror(errno)));
  std::unique_ptr<LineReader> reader(
      new LineReader(descriptor, path == "-" ? "standard input" : path));
  RETURN_IF_ERROR(reader->DetectEncoding(encoding));
  return reader;
}

absl::Status LineReader::DetectEncoding(const std::string& declared) {
  std::string start;
  while (start.size() < 4 && !ended_) {
    ASSIGN_OR_RETURN(const std::string bytes, ReadBytes());
    start += bytes;
  }
  if (const char* encoding = declared.empty() ? WideEncoding(start) : declared.c_str()) {
    encoding_ = encoding;
    wide_ = std::make_unique<Converter>(encoding);
    if (!wide_->known()) {
      return absl::InvalidArgumentError(
          absl::StrCat("--encoding: \"", declared,
                       "\" is not known. Try one such as windows-1251 or shift_jis"));
    }
  } else if (const char* format = BinaryFormat(start)) {
    return absl::InvalidArgumentError(absl::StrCat(name_, ": is ", format));
  }
  Append(start);
  return absl::OkStatus();
}

absl::StatusOr<std::string> LineReader::ReadBytes() {
  std::string bytes(kChunkBytes, 0);
  if (position_ < kept_.size()) {
    bytes.resize(std::min<size_t>(kChunkBytes, kept_.size() - position_));
    RETURN_IF_ERROR(kept_.Read(position_, bytes.size(), bytes.data()));
    position_ += std::ssize(bytes);
    return bytes;
  }
  ssize_t count = 0;
  while (!pipe_ended_) {
    count = is_pipe() ? read(descriptor_, bytes.data(), bytes.size())
                      : pread(descriptor_, bytes.data(), bytes.size(), origin_ + position_);
    if (count >= 0 || errno != EINTR) break;
  }
  if (count < 0)
    return absl::UnavailableError(absl::StrCat(name_, ": cannot be read: ", std::strerror(errno)));
  ended_ = count == 0;
  pipe_ended_ = ended_ && is_pipe();
  position_ += count;
  bytes.resize(count);
  if (is_pipe() && keeping_) RETURN_IF_ERROR(kept_.Append(bytes.data(), bytes.size()));
  return bytes;
}

void LineReader::Rewind(bool last) {
  keeping_ = !last;
  if (wide_) wide_ = std::make_unique<Converter>(encoding_.c_str());
  buffer_.clear();
  start_ = searched_ = 0;
  position_ = lines_ = 0;
  after_carriage_return_ = ended_ = false;
}

double LineReader::progress() const {
  const int64_t size = pipe_ended_ ? kept_.size() : size_;
  return size > 0 ? std::min(static_cast<double>(position_) / static_cast<double>(size), 1.0) : 0;
}

std::string LineReader::encoding() const {
  if (wide_) return encoding_;
  return first_legacy_line_ > 0 ? "Windows-1252" : "UTF-8";
}

void LineReader::Append(const std::string& bytes) {
  buffer_.erase(0, start_);
  searched_ -= std::exchange(start_, 0);
  if (wide_) {
    wide_->Convert(bytes, buffer_);
  } else {
    buffer_ += bytes;
  }
}

size_t LineReader::FindEnd() {
  if (after_carriage_return_ && start_ < buffer_.size()) {
    after_carriage_return_ = false;
    if (buffer_[start_] == '\n') searched_ = ++start_;
  }
  const std::string_view rest = std::string_view(buffer_).substr(searched_);
  const std::string_view line = rest.substr(0, rest.find('\n'));
  searched_ += std::min(line.find('\r'), line.size());
  return searched_ < buffer_.size() || ended_ ? searched_ : std::string::npos;
}

bool LineReader::Ready(int milliseconds) {
  while (failure_.ok() && FindEnd() == std::string::npos) {
    if (buffer_.size() - start_ > kLongestLine) {
      failure_ = absl::InvalidArgumentError(
          absl::StrCat(name_, ":", lines_ + 1, ": the line is longer than 16 MiB"));
      break;
    }
    pollfd input{descriptor_, POLLIN, 0};
    const bool waits = is_pipe() && !pipe_ended_ && position_ >= kept_.size();
    if (waits && poll(&input, 1, milliseconds) == 0) return false;
    const absl::StatusOr<std::string> bytes = ReadBytes();
    failure_ = bytes.status();
    if (bytes.ok()) Append(*bytes);
  }
  return true;
}

void LineReader::ConvertStrayBytes(std::string& text) {
  if (first_legacy_line_ == 0) first_legacy_line_ = lines_;
  std::string converted;
  size_t from = 0;
  for (size_t stray = 0; (stray = FindStrayByte(text, from)) != std::string::npos;
       from = stray + 1) {
    converted.append(text, from, stray - from);
    legacy_->Convert(text.substr(stray, 1), converted);
  }
  text = converted.append(text, from);
}

std::string LineReader::EncodingNote() const {
  if (first_legacy_line_ == 0) return "";
  return absl::StrCat(
      name_, ":", first_legacy_line_,
      ": is not UTF-8, and was read as Windows-1252. If names look wrong, save the file as UTF-8");
}

absl::StatusOr<bool> LineReader::Next(Line& line) {
  Ready(-1);
  RETURN_IF_ERROR(failure_);
  if (start_ == buffer_.size()) return false;
  const size_t end = FindEnd();
  line.number = ++lines_;
  line.text.assign(buffer_, start_, end - start_);
  line.unfinished = end == buffer_.size();
  after_carriage_return_ = end < buffer_.size() && buffer_[end] == '\r';
  searched_ = start_ = std::min(end + 1, buffer_.size());
  // Files that were joined have a mark in the middle too, and DOS ends a file with Ctrl-Z.
  while (absl::StartsWith(line.text, kByteOrderMark)) line.text.erase(0, kByteOrderMark.size());
  if (absl::EndsWith(line.text, "\x1A")) line.text.pop_back();
  if (!IsAscii(line.text) && FindStrayByte(line.text, 0) != std::string::npos)
    ConvertStrayBytes(line.text);
  return true;
}

}  // namespace faultline
