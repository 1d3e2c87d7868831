#include "faultline/v1/plant.grpc.pb.h"
#include "server/cluster/owner_call.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

class PlantService final : public v1::PlantService::CallbackService {
 public:
  explicit PlantService(Backend& backend) : backend_(backend), plants_(backend.plants) {}

  UnaryReactor* CreatePlant(CallContext* context, const v1::CreatePlantRequest* request,
                            v1::Plant* response) override {
    return AsJob(Right::kAdminister, context, response,
                 [=, this] { return plants_.Create(*request); });
  }

  UnaryReactor* GetPlant(CallContext* context, const v1::GetPlantRequest* request,
                         v1::Plant* response) override {
    const absl::Status refusal =
        backend_.access->CallerOf(*context).May(Right::kRead, request->name());
    return AnswerOn(backend_.errands, refusal, context, response,
                    [=, this] { return plants_.Get(*request); });
  }

  UnaryReactor* ListPlants(CallContext* context, const v1::ListPlantsRequest* request,
                           v1::ListPlantsResponse* response) override {
    const Caller caller = backend_.access->CallerOf(*context);
    return AnswerOn(backend_.errands, caller.May(Right::kRead), context, response, [=, this] {
      return plants_.List(
          *request, [&](const std::string& name) { return caller.May(Right::kRead, name).ok(); });
    });
  }

  UnaryReactor* UpdatePlant(CallContext* context, const v1::UpdatePlantRequest* request,
                            v1::Plant* response) override {
    const auto pass = [=](auto& stub, auto* onward, auto done) {
      stub.UpdatePlant(onward, request, response, done);
    };
    return AtOwner(request->plant().name(), context, response, pass,
                   [=, this] { return plants_.Update(*request); });
  }

  UnaryReactor* DeletePlant(CallContext* context, const v1::DeletePlantRequest* request,
                            google::protobuf::Empty* response) override {
    const auto pass = [=](auto& stub, auto* onward, auto done) {
      stub.DeletePlant(onward, request, response, done);
    };
    return AtOwner(request->name(), context, response, pass,
                   [=, this]() -> absl::StatusOr<google::protobuf::Empty> {
                     RETURN_IF_ERROR(plants_.Delete(request->name()));
                     return google::protobuf::Empty();
                   });
  }

  UnaryReactor* CheckPlant(CallContext* context, const v1::CheckPlantRequest* request,
                           v1::Plant* response) override {
    return AsJob(Right::kRunJobs, context, response,
                 [=, this] { return plants_.Check(request->plant()); });
  }

 private:
  template <typename Response, typename Task>
  UnaryReactor* AsJob(Right right, CallContext* context, Response* response, Task task) {
    return AnswerOn(backend_.jobs, backend_.access->CallerOf(*context).May(right), context,
                    response, task);
  }

  template <typename Response, typename Pass, typename Task>
  UnaryReactor* AtOwner(const std::string& plant, CallContext* context, Response* response,
                        Pass pass, Task task) {
    return AnswerAtOwner<v1::PlantService>(
        backend_, backend_.jobs, backend_.access->CallerOf(*context).May(Right::kAdminister), plant,
        context, response, pass, task);
  }

  Backend& backend_;
  PlantRegistry& plants_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakePlantService(Backend& backend) {
  return std::make_unique<PlantService>(backend);
}

}  // namespace faultline
