#include "core/detect/archive.h"

#include <bit>
#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

constexpr size_t kWord = 8;

uint64_t Checksum(absl::string_view bytes) {
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

uint64_t LoadWord(const char* bytes) {
  return boost::endian::load_little_u64(reinterpret_cast<const unsigned char*>(bytes));
}

}  // namespace

Archive::Archive(absl::string_view bytes) : reading_(true) {
  if (bytes.size() >= kWord) unread_ = bytes.substr(0, bytes.size() - kWord);
  Require(bytes.size() >= kWord && LoadWord(bytes.data() + unread_.size()) == Checksum(unread_));
}

void Archive::Require(bool condition) {
  if (!condition) status_.Update(absl::DataLossError("the snapshot is damaged"));
}

void Archive::TransferWord(uint64_t& word) {
  if (!reading_) {
    unsigned char bytes[kWord];
    boost::endian::store_little_u64(bytes, word);
    written_.append(reinterpret_cast<const char*>(bytes), kWord);
    return;
  }
  Require(unread_.size() >= kWord);
  if (!status_.ok()) return;
  word = LoadWord(unread_.data());
  unread_.remove_prefix(kWord);
}

int Archive::Section(absl::string_view name, int version) {
  Expect(name);
  int stored = version;
  Transfer(stored, 1, INT32_MAX);
  if (stored > version) {
    status_.Update(absl::UnimplementedError(
        absl::StrCat("the snapshot holds version ", stored, " of ", name,
                     ", but this program reads up to ", version, ". Use a newer Faultline")));
  }
  return stored;
}

void Archive::Expect(absl::string_view text) {
  uint64_t size = text.size();
  TransferWord(size);
  if (!reading_) {
    written_.append(text.data(), text.size());
    return;
  }
  Require(size <= unread_.size());
  if (!status_.ok()) return;
  if (unread_.substr(0, size) != text) {
    status_ = absl::FailedPreconditionError(
        absl::StrCat("the snapshot belongs to a different plant: it lacks \"", text, "\""));
  }
  unread_.remove_prefix(size);
}

void Archive::Transfer(double& value) {
  auto word = std::bit_cast<uint64_t>(value);
  TransferWord(word);
  value = std::bit_cast<double>(word);
}

void Archive::Transfer(bool& value) {
  int number = value ? 1 : 0;
  Transfer(number, 0, 1);
  value = number == 1;
}

void Archive::Transfer(int64_t& value) {
  auto word = std::bit_cast<uint64_t>(value);
  TransferWord(word);
  const auto number = std::bit_cast<int64_t>(word);
  Require(number > -(int64_t{1} << 62) && number < int64_t{1} << 62);
  if (status_.ok()) value = number;
}

void Archive::Transfer(int& value, int low, int high) {
  int64_t number = value;
  Transfer(number);
  Require(number >= low && number <= high);
  if (status_.ok()) value = static_cast<int>(number);
}

void Archive::Transfer(MatrixRef values) {
  int64_t size = values.size();
  Transfer(size);
  if (size != values.size()) {
    status_.Update(
        absl::FailedPreconditionError("the snapshot belongs to a plant of different size"));
  }
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < values.rows(); ++i) Transfer(values(i, j));
  }
}

std::string Archive::Seal() && {
  uint64_t checksum = Checksum(written_);
  TransferWord(checksum);
  return std::move(written_);
}

absl::Status Archive::Finish() {
  Require(unread_.empty());
  return status_;
}

}  // namespace faultline
