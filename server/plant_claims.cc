// How the registry comes by the plants of a shared store, and lets them go.
#include "server/log.h"
#include "server/memory_limit.h"
#include "server/plant_registry.h"
#include "status/propagate.h"

namespace faultline {

std::mutex& PlantRegistry::ClaimMutex(const std::string& name) {
  return claim_mutexes_[std::hash<std::string>()(name) % claim_mutexes_.size()];
}

absl::StatusOr<std::shared_ptr<Session>> PlantRegistry::FindToOpen(const v1::OpenRun& request) {
  if (membership_ == nullptr) return Find(request.plant());
  ASSIGN_OR_RETURN(const PlantCard card, Card(request.plant()));
  RETURN_IF_ERROR(
      Session::CheckOpening(request, card.brief.revision(), card.brief.status().run_id()));
  // A gateway that only reconnects is no newer stream. Its request may even have lain in a frozen
  // server while it went on through another, and must not end that.
  RETURN_IF_ERROR(
      Take(request.plant(), request.has_answered_until() ? Claim::kAlways : Claim::kForNewStream));
  if (std::shared_ptr<Session> session = Held(request.plant())) return session;
  return LossOfPlant(request.plant(), false);
}

absl::Status PlantRegistry::Take(const std::string& name, Claim claim) {
  const std::lock_guard claim_lock(ClaimMutex(name));
  const std::shared_ptr<Session> old = Held(name);
  if (old && (claim == Claim::kIfFree || claim == Claim::kIfOwn)) return absl::OkStatus();
  if (!old) {
    DropLost(name);
    // A run that is under way goes on, and an operator is not turned away.
    if (claim == Claim::kIfFree || claim == Claim::kForNewStream) RETURN_IF_ERROR(CheckRoom());
    RETURN_IF_ERROR(CheckMemory(policy_.most_bytes));
  }
  const int64_t held = old ? old->epoch() : 0;
  ASSIGN_OR_RETURN(const int64_t epoch, membership_->Take(name, claim, held));
  if (epoch == held) return absl::OkStatus();
  if (old) old->Lose({name, INT64_MAX, claim == Claim::kForNewStream ? INT64_MAX : 0});
  DropLost(name);
  if (epoch == 0) return absl::OkStatus();
  const auto session = std::make_shared<Session>(name, journal_, designs_, policy_, epoch);
  RETURN_IF_ERROR(session->Load());
  Log(LogLevel::kInfo, "plant taken on", {{"plant", name}, {"epoch", epoch}});
  const std::lock_guard lock(mutex_);
  sessions_[name] = session;
  return absl::OkStatus();
}

void PlantRegistry::DropLost(const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (const auto found = sessions_.find(name); found != sessions_.end() && found->second->lost())
    sessions_.erase(found);
}

}  // namespace faultline
