// Reads a text file as a stream of UTF-8 lines, however it was saved.
//
// UTF-16 and UTF-32 are known by their byte-order mark, and UTF-16 also by its zero bytes.
// Otherwise bytes that are not valid UTF-8 are read as Windows-1252, which includes Latin-1. Lines
// end in LF, CRLF or CR.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/files/spill_file.h"

namespace faultline {

struct Line {
  int64_t number = 0;  // From 1.
  std::string text;
  bool unfinished = false;  // The file ends without ending this line.
};

class LineReader {
 public:
  // The path "-" is standard input. Refuses what is plainly not text, saying what it is. An
  // `encoding` is one of ICU's names, and replaces the guess.
  static absl::StatusOr<std::unique_ptr<LineReader>> Open(const std::string& path,
                                                          const std::string& encoding = "");
  ~LineReader();

  // The path, or "standard input".
  const std::string& name() const { return name_; }
  // Returns false at the end.
  absl::StatusOr<bool> Next(Line& line);
  // Whether Next can answer without waiting for a pipe, or will be able to within this time.
  bool Ready(int milliseconds = 0);

  // Starts again from the first line. What a pipe sends is kept for this, until the `last` time.
  void Rewind(bool last);
  bool is_pipe() const { return size_ < 0; }
  // The share that has been read, or 0 if the size is not known.
  double progress() const;

  // As far as the lines so far show.
  std::string encoding() const;
  // Says so if the encoding had to be guessed; otherwise empty.
  std::string EncodingNote() const;

 private:
  class Converter;

  LineReader(int descriptor, std::string name);
  absl::Status DetectEncoding(const std::string& declared);
  absl::StatusOr<std::string> ReadBytes();
  void Append(const std::string& bytes);
  // Where the next line ends, or npos if more must be read to know.
  size_t FindEnd();
  void ConvertStrayBytes(std::string& text);

  const int descriptor_;
  const std::string name_;
  int64_t origin_ = 0, size_ = -1;  // Of a file.
  int64_t position_ = 0;
  SpillFile kept_;
  bool keeping_ = true, pipe_ended_ = false;
  std::string encoding_;  // Empty for UTF-8, and then there is no `wide_`.
  std::unique_ptr<Converter> wide_;
  std::unique_ptr<Converter> legacy_;
  std::string buffer_;
  size_t start_ = 0;
  size_t searched_ = 0;
  bool after_carriage_return_ = false;
  bool ended_ = false;
  int64_t lines_ = 0;
  int64_t first_legacy_line_ = 0;
  absl::Status failure_;
};

}  // namespace faultline
