#include "server/plant_registry.h"

#include <random>

#include "google/protobuf/util/field_mask_util.h"
#include "server/convert/plant.h"
#include "server/memory_limit.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using google::protobuf::util::FieldMaskUtil;

absl::StatusOr<v1::Plant> Patch(v1::Plant current, const v1::UpdatePlantRequest& request) {
  for (const std::string& path : request.update_mask().paths()) {
    if (!FieldMaskUtil::IsValidPath<v1::Plant>(path)) {
      return FieldError("update_mask", "has \"", path,
                        "\", which is no field of a plant. Use the field names of plant.proto");
    }
  }
  FieldMaskUtil::MergeOptions options;
  options.set_replace_message_fields(true);
  options.set_replace_repeated_fields(true);
  FieldMaskUtil::MergeMessageTo(request.plant(), request.update_mask(), options, &current);
  return current;
}

absl::Status NoSuchPlant(const std::string& name) {
  return absl::NotFoundError(
      absl::StrCat("there is no plant \"", name.size() > 200 ? "..." : name,
                   "\". Register it with CreatePlant or `faultline plants add PLANT.yaml`; "
                   "`faultline plants` lists those there are"));
}

}  // namespace

PlantRegistry::PlantRegistry(Journal& journal, Session::Policy policy, int most_plants)
    : journal_(journal),
      membership_(journal.store().membership()),
      policy_(std::move(policy)),
      most_plants_(most_plants),
      roster_(uint64_t{std::random_device()()} << 32U) {}

absl::Status PlantRegistry::Load() {
  const std::lock_guard roster_lock(roster_mutex_);
  ASSIGN_OR_RETURN(const std::vector<std::string> names, journal_.store().PlantNames());
  for (const std::string& name : names) {
    const auto session = std::make_shared<Session>(name, journal_, designs_, policy_);
    RETURN_IF_ERROR(session->Load());
    const std::lock_guard lock(mutex_);
    sessions_[name] = session;
  }
  return absl::OkStatus();
}

std::vector<std::shared_ptr<Session>> PlantRegistry::All() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Session>> all;
  all.reserve(sessions_.size());
  for (const auto& [name, session] : sessions_) all.push_back(session);
  return all;
}

absl::StatusOr<std::shared_ptr<Session>> PlantRegistry::Find(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  if (const auto found = sessions_.find(name); found != sessions_.end()) return found->second;
  return NoSuchPlant(name);
}

std::shared_ptr<Session> PlantRegistry::Held(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(name);
  return found == sessions_.end() || found->second->lost() ? nullptr : found->second;
}

absl::StatusOr<PlantCard> PlantRegistry::Card(const std::string& name) const {
  ASSIGN_OR_RETURN(std::optional<PlantCard> card, membership_->ReadCard(name));
  if (!card) return NoSuchPlant(name);
  return *std::move(card);
}

absl::Status PlantRegistry::CheckRoom() const {
  const std::lock_guard lock(mutex_);
  if (std::ssize(sessions_) < most_plants_) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server has reached its limit of ", most_plants_, " plants (--max-plants)"));
}

absl::StatusOr<v1::Plant> PlantRegistry::Create(const v1::CreatePlantRequest& request) {
  return Add(request.plant(), request.validate_only());
}

// Of servers that create a plant at once, the last to claim it wins. The others look again.
absl::StatusOr<v1::Plant> PlantRegistry::Add(const v1::Plant& plant, bool validate_only) {
  for (int pause = 20;; pause *= 2) {
    absl::StatusOr<v1::Plant> added = TryToAdd(plant, validate_only);
    if (added.status() != LossOfPlant(plant.name(), false) || pause > 1000) return added;
    std::this_thread::sleep_for(std::chrono::milliseconds(pause));
  }
}

absl::StatusOr<v1::Plant> PlantRegistry::TryToAdd(const v1::Plant& plant, bool validate_only) {
  const v1::Plant definition = DefinitionOf(plant);
  if (!Find(plant.name()).ok()) RETURN_IF_ERROR(CheckMemory(policy_.most_bytes));
  ASSIGN_OR_RETURN(auto design, designs_.Get(definition));

  const std::lock_guard roster_lock(roster_mutex_);
  const std::lock_guard claim_lock(ClaimMutex(plant.name()));
  const absl::Status taken = absl::AlreadyExistsError(absl::StrCat(
      "there is already a plant \"", plant.name(), "\". Update it, or choose another name"));
  if (membership_ != nullptr ? Card(plant.name()).ok() : Find(plant.name()).ok()) return taken;
  RETURN_IF_ERROR(CheckRoom());
  int64_t epoch = 0;
  if (membership_ != nullptr && !validate_only) {
    ASSIGN_OR_RETURN(epoch, membership_->Take(plant.name(), Claim::kToCreate, 0));
    if (epoch == 0) return taken;
  }
  const auto session = std::make_shared<Session>(plant.name(), journal_, designs_, policy_, epoch);
  ASSIGN_OR_RETURN(v1::Plant created,
                   session->Create(definition, std::move(design), validate_only));
  if (validate_only) return created;
  if (const std::shared_ptr<Session> old = Held(plant.name())) old->Lose({plant.name(), epoch});
  const std::lock_guard lock(mutex_);
  sessions_[plant.name()] = session;
  ++roster_;
  return created;
}

absl::StatusOr<v1::Plant> PlantRegistry::Update(const v1::UpdatePlantRequest& request) {
  v1::Plant plant = request.plant();
  if (request.allow_missing() && !Find(plant.name()).ok()) {
    absl::StatusOr<v1::Plant> added = Add(plant, request.validate_only());
    if (!absl::IsAlreadyExists(added.status())) return added;
    if (membership_ != nullptr) RETURN_IF_ERROR(Take(plant.name(), Claim::kAlways));
  }
  if (membership_ != nullptr && !Held(plant.name()) && Card(plant.name()).ok())
    return LossOfPlant(plant.name(), false);
  ASSIGN_OR_RETURN(const std::shared_ptr<Session> session, Find(plant.name()));
  int64_t base = plant.revision();
  const auto& paths = request.update_mask().paths();
  if (!paths.empty() && paths[0] != "*") {
    const v1::Plant current = session->Describe(true);
    if (base == 0) base = current.revision();
    ASSIGN_OR_RETURN(plant, Patch(current, request));
  }
  const v1::Plant definition = DefinitionOf(plant);
  ASSIGN_OR_RETURN(auto design, designs_.Get(definition));
  return session->Revise(definition, std::move(design), base, request.validate_only());
}

absl::Status PlantRegistry::Delete(const std::string& name) {
  const std::lock_guard roster_lock(roster_mutex_);
  ASSIGN_OR_RETURN(const std::shared_ptr<Session> session, Find(name));
  const std::lock_guard claim_lock(ClaimMutex(name));
  RETURN_IF_ERROR(session->Delete());
  const std::lock_guard lock(mutex_);
  sessions_.erase(name);
  ++roster_;
  return absl::OkStatus();
}

absl::StatusOr<v1::Plant> PlantRegistry::Check(const v1::Plant& plant) {
  v1::Plant checked = DefinitionOf(plant);
  const auto design = designs_.Get(checked);
  if (design.ok()) {
    *checked.mutable_status() = ToStatus(**design);
    return checked;
  }
  if (!absl::IsFailedPrecondition(design.status())) return design.status();
  // Sensors that are yet to be chosen, or equations that cannot be stepped, mark a plant that is
  // there to be analysed, and an engine without weights is there to be learned. Any other was meant
  // to be monitored.
  ASSIGN_OR_RETURN(const Plant resolved, ToPlant(checked));
  if (resolved.candidates.empty() && !resolved.model.E && !resolved.engine) return design.status();
  *checked.mutable_status() = ToStatus(resolved);
  const absl::string_view reason = design.status().message();
  v1::PlantStatus::Warning& warning = *checked.mutable_status()->add_warnings();
  warning.set_field(std::string(reason.substr(0, reason.find(": "))));
  warning.set_message(std::string(reason.substr(warning.field().size() + 2)));
  return checked;
}

}  // namespace faultline
