#include "faultline/v1/plant.grpc.pb.h"
#include "server/calls.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Context = grpc::CallbackServerContext;
using Reactor = grpc::ServerUnaryReactor;

class PlantService final : public v1::PlantService::CallbackService {
 public:
  explicit PlantService(Backend& backend) : plants_(backend.plants), jobs_(backend.jobs) {}

  Reactor* CreatePlant(Context* context, const v1::CreatePlantRequest* request,
                       v1::Plant* response) override {
    return AsJob(context, response, [=, this] { return plants_.Create(*request); });
  }

  Reactor* GetPlant(Context* context, const v1::GetPlantRequest* request,
                    v1::Plant* response) override {
    const auto get = [&]() -> absl::StatusOr<v1::Plant> {
      ASSIGN_OR_RETURN(const auto session, plants_.Find(request->name()));
      return session->Describe(true);
    };
    return Answer(context->DefaultReactor(), response, get());
  }

  Reactor* ListPlants(Context* context, const v1::ListPlantsRequest* request,
                      v1::ListPlantsResponse* response) override {
    return Answer(context->DefaultReactor(), response, plants_.List(*request));
  }

  Reactor* UpdatePlant(Context* context, const v1::UpdatePlantRequest* request,
                       v1::Plant* response) override {
    return AsJob(context, response, [=, this] { return plants_.Update(*request); });
  }

  Reactor* DeletePlant(Context* context, const v1::DeletePlantRequest* request,
                       google::protobuf::Empty* response) override {
    return AsJob(context, response, [=, this]() -> absl::StatusOr<google::protobuf::Empty> {
      RETURN_IF_ERROR(plants_.Delete(request->name()));
      return google::protobuf::Empty();
    });
  }

  Reactor* CheckPlant(Context* context, const v1::CheckPlantRequest* request,
                      v1::Plant* response) override {
    return AsJob(context, response, [=, this] { return plants_.Check(request->plant()); });
  }

 private:
  template <typename Response, typename Job>
  Reactor* AsJob(Context* context, Response* response, Job job) {
    Reactor* reactor = context->DefaultReactor();
    if (const absl::Status full = jobs_.Admit(); !full.ok())
      return Answer<Response>(reactor, response, full);
    jobs_.Post([=] {
      Answer<Response>(reactor, response, context->IsCancelled() ? absl::CancelledError() : job());
    });
    return reactor;
  }

  PlantRegistry& plants_;
  JobPool& jobs_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakePlantService(Backend& backend) {
  return std::make_unique<PlantService>(backend);
}

}  // namespace faultline
