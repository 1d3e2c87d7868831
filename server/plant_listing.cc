// What the registry says of plants: from their sessions, or from a shared store.
#include "absl/strings/escaping.h"
#include "server/convert/plant.h"
#include "server/paging.h"
#include "server/plant_registry.h"
#include "status/propagate.h"

namespace faultline {

absl::Status PlantRegistry::VisitCards(std::string after, int64_t since,
                                       const std::function<bool(PlantCard&)>& visit) const {
  for (;;) {
    ASSIGN_OR_RETURN(std::vector<PlantCard> cards,
                     membership_->ReadCards(after, since, kLargestPage));
    if (!cards.empty()) after = cards.back().brief.name();
    if (!std::all_of(cards.begin(), cards.end(), visit) || cards.size() < kLargestPage)
      return absl::OkStatus();
  }
}

absl::StatusOr<v1::Plant> PlantRegistry::InFull(const PlantCard& card) {
  absl::StatusOr<v1::Plant> plant =
      journal_.store().ReadRevision(card.brief.name(), card.brief.revision());
  if (absl::IsUnavailable(plant.status())) return plant;
  if (!plant.ok()) return card.brief;
  if (const auto design = designs_.Get(DefinitionOf(*plant)); design.ok())
    *plant->mutable_status() = ToStatus(**design);
  plant->mutable_status()->MergeFrom(card.brief.status());
  return plant;
}

absl::StatusOr<v1::Plant> PlantRegistry::Get(const v1::GetPlantRequest& request) {
  absl::StatusOr<v1::Plant> current;
  if (membership_ != nullptr) {
    const absl::StatusOr<PlantCard> card = Card(request.name());
    const std::shared_ptr<Session> session =
        card.ok() && card->owner == 0 ? Held(request.name()) : nullptr;
    current = session ? session->Describe(true) : card.ok() ? InFull(*card) : card.status();
  } else {
    const absl::StatusOr<std::shared_ptr<Session>> session = Find(request.name());
    current =
        session.ok() ? absl::StatusOr<v1::Plant>((*session)->Describe(true)) : session.status();
  }
  if (request.revision() == 0 || (current.ok() && request.revision() == current->revision()))
    return current;
  return journal_.store().ReadRevision(request.name(), request.revision());
}

absl::StatusOr<v1::ListPlantsResponse> PlantRegistry::List(
    const v1::ListPlantsRequest& request, const std::function<bool(const std::string&)>& visible) {
  ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  std::string after;
  if (!absl::WebSafeBase64Unescape(request.page_token(), &after)) return BadPageToken();
  v1::ListPlantsResponse response;
  response.set_store_problem(std::string(journal_.health().message()));
  const bool full = request.view() == v1::PLANT_VIEW_FULL;
  size_t bytes = 0;
  absl::Status status;
  const auto add = [&](const std::string& name,
                       const std::function<absl::StatusOr<v1::Plant>()>& describe) {
    if (!visible(name)) return true;
    if (response.plants_size() == size || bytes >= kResponseBytes) {
      response.set_next_page_token(absl::WebSafeBase64Escape(response.plants().rbegin()->name()));
      return false;
    }
    absl::StatusOr<v1::Plant> plant = describe();
    status = plant.status();
    if (status.ok()) bytes += (*response.add_plants() = *std::move(plant)).ByteSizeLong();
    return status.ok();
  };
  if (membership_ != nullptr) {
    RETURN_IF_ERROR(VisitCards(after, 0, [&](const PlantCard& card) {
      return add(card.brief.name(), [&] { return full ? InFull(card) : card.brief; });
    }));
    RETURN_IF_ERROR(status);
    return response;
  }
  const std::lock_guard lock(mutex_);
  for (auto next = sessions_.upper_bound(after); next != sessions_.end(); ++next) {
    if (!add(next->first, [&] { return next->second->Describe(full); })) break;
  }
  return response;
}

absl::StatusOr<FleetMark> PlantRegistry::Mark() const {
  if (membership_ != nullptr) return membership_->ReadMark();
  return FleetMark{roster_, Session::Clock::now().time_since_epoch().count()};
}

absl::Status PlantRegistry::VisitStates(const std::string& after, std::optional<int64_t> since,
                                        const std::function<bool(v1::PlantState&)>& visit) const {
  if (membership_ != nullptr)
    return VisitCards(after, since.value_or(0), [&](PlantCard& card) { return visit(card.state); });
  const Session::Clock::time_point time(Session::Clock::duration(since.value_or(INT64_MIN)));
  for (const auto& session : All()) {
    std::optional<v1::PlantState> state =
        session->name() > after ? session->StateIfChanged(time) : std::nullopt;
    if (state && !visit(*state)) break;
  }
  return absl::OkStatus();
}

}  // namespace faultline
