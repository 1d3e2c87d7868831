#include "server/design_cache.h"

#include "core/model/names.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "server/convert/plant.h"
#include "status/propagate.h"

namespace faultline {
namespace {

std::string KeyOfDesign(v1::Plant definition) {
  definition.clear_name();
  std::string key;
  {
    google::protobuf::io::StringOutputStream bytes(&key);
    google::protobuf::io::CodedOutputStream stream(&bytes);
    // Otherwise a map's entries come in any order.
    stream.SetSerializationDeterministic(true);
    definition.SerializeToCodedStream(&stream);
  }
  return key;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> DesignCache::Get(
    const v1::Plant& definition) {
  RETURN_IF_ERROR(CheckName(definition.name(), "name"));
  const std::string key = KeyOfDesign(definition);
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = designs_.find(key); found != designs_.end()) {
      if (auto design = found->second.lock()) return design;
    }
  }
  ASSIGN_OR_RETURN(Plant plant, ToPlant(definition));
  ASSIGN_OR_RETURN(auto design, DiagnoserDesign::Create(std::move(plant)));
  const std::lock_guard lock(mutex_);
  if (designs_.size() >= sweep_at_) {
    std::erase_if(designs_, [](const auto& entry) { return entry.second.expired(); });
    sweep_at_ = 2 * designs_.size() + 16;
  }
  designs_[key] = newest_ = design;
  return design;
}

}  // namespace faultline
