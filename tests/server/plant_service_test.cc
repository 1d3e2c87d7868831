#include "client/library/from_grpc.h"
#include "faultline/v1/plant.grpc.pb.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using absl::StatusCode;

class Plants : public RunningServer {
 protected:
  absl::StatusOr<v1::Plant> Update(const std::string& request) {
    grpc::ClientContext context;
    v1::Plant plant;
    const absl::Status status =
        FromGrpc(stub_.UpdatePlant(&context, FromText<v1::UpdatePlantRequest>(request), &plant));
    if (!status.ok()) return status;
    return plant;
  }

  v1::PlantService::Stub stub_{channel_};
};

TEST_F(Plants, AreCreatedOnceAndValidateOnlyStoresNothing) {
  EXPECT_TRUE(
      Fails(client_.CreatePlant(Gauges()).status(), StatusCode::kAlreadyExists, {"gauges"}));
  const v1::Plant tried = Unwrap(client_.CreatePlant(Gauges("trial"), /*validate_only=*/true));
  EXPECT_THAT(tried.status().modes(), testing::ElementsAre("healthy", "b_high"));
  EXPECT_TRUE(Fails(client_.GetPlant("trial").status(), StatusCode::kNotFound));
  // An equal plant has been designed already, which must not let a bad name through.
  EXPECT_TRUE(IsRefused(client_.CreatePlant(Gauges("")).status(), {"name: "}));
}

TEST_F(Plants, AWrongOneIsRefusedWithItsField) {
  v1::Plant plant = Gauges("wrong");
  plant.mutable_model()->mutable_c()->add_flat(1);
  EXPECT_TRUE(IsRefused(client_.CreatePlant(plant).status(), {"model.C: ", "must be 2 x 1"}));
  plant.mutable_model()->mutable_c()->set_scalar(1);
  EXPECT_TRUE(IsRefused(client_.CreatePlant(plant).status(), {"model.C: must set only one"}));
  plant.set_format(2);
  EXPECT_TRUE(IsRefused(client_.CreatePlant(plant).status(), {"format: is 2"}));
}

TEST_F(Plants, AnErrorThatListsManyLongNamesStillArrives) {
  v1::Plant plant = Gauges("wordy");
  plant.mutable_faults(0)->set_sensor("absent");
  for (int i = 0; i < 200; ++i) {
    plant.add_outputs()->set_name(std::to_string(i) + "ééééééééééééééééééééééééééééééééééééééé");
    plant.mutable_model()->mutable_c()->add_flat(1);
  }
  EXPECT_TRUE(
      IsRefused(client_.CreatePlant(plant).status(), {"faults[0].sensor: ", "absent", " ..."}));
}

TEST_F(Plants, OneForAnalysisPassesTheCheckButCannotBeCreated) {
  v1::Plant plant = Gauges("descriptor");
  plant.mutable_model()->mutable_e()->set_scalar(0);
  EXPECT_EQ(Unwrap(client_.CheckPlant(plant)).status().warnings(0).field(), "model.E");
  EXPECT_TRUE(
      Fails(client_.CreatePlant(plant).status(), StatusCode::kFailedPrecondition, {"model.E: "}));
}

TEST_F(Plants, AreListedInPages) {
  for (const char* name : {"c/é", "a", "<b>"}) Unwrap(client_.CreatePlant(Gauges(name)));
  std::vector<std::string> pages;
  auto request = FromText<v1::ListPlantsRequest>("page_size: 3");
  do {
    grpc::ClientContext context;
    v1::ListPlantsResponse page;
    Unwrap(FromGrpc(stub_.ListPlants(&context, request, &page)));
    pages.emplace_back();
    for (const v1::Plant& plant : page.plants()) pages.back() += plant.name() + " ";
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  EXPECT_THAT(pages, testing::ElementsAre("<b> a c/é ", "gauges "));
}

TEST_F(Plants, AnUpdateMakesARevisionClearsAlarmsAndLetsTheRunGoOn) {
  DiagnoseStream stream = Unwrap(Open("run"));
  Unwrap(Exchange(stream, Frames(0, 20, 9)));
  EXPECT_EQ(Unwrap(client_.PutPlant(Gauges())).revision(), 1);
  const std::string change =
      "plant { name: 'gauges' revision: 1 false_alarm_rate: 1e-3 } update_mask { paths: "
      "'false_alarm_rate' }";
  EXPECT_EQ(Unwrap(Update(change + " validate_only: true")).revision(), 2);
  Unwrap(Exchange(stream, Frames(20, 30, 9)));

  EXPECT_EQ(Unwrap(Update(change)).outputs_size(), 2);
  EXPECT_TRUE(Fails(Exchange(stream, Frames(30, 40)).status(), StatusCode::kFailedPrecondition,
                    {"revision 2"}));
  const v1::AlarmEvent cleared = History().back();
  EXPECT_EQ(std::tuple(cleared.clear_reason(), cleared.revision(), cleared.frame()),
            std::tuple(v1::AlarmEvent::CLEAR_REASON_PLANT_UPDATED, 1, 29));
  stream = Unwrap(Open("run"));
  const v1::AlarmEvent raised = Unwrap(Exchange(stream, Frames(30, 40, 9))).events(0);
  EXPECT_EQ(std::pair(raised.revision(), raised.alarm()), std::pair(2L, 2L));

  EXPECT_TRUE(Fails(Update(change).status(), StatusCode::kAborted, {"now at revision 2"}));
  EXPECT_TRUE(IsRefused(Update("plant { name: 'gauges' } update_mask { paths: 'colour' }").status(),
                        {"colour"}));
  EXPECT_TRUE(IsRefused(Update("plant { name: 'gauges' }").status(), {"sample_time"}));
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(40, 50, 9))).next_sequence(), 50);
}

TEST_F(Plants, DeletingOneEndsItsStreamAndKeepsItsHistory) {
  DiagnoseStream stream = Unwrap(Open("run"));
  Unwrap(Exchange(stream, Frames(0, 20, 9)));
  Unwrap(client_.DeletePlant("gauges"));
  EXPECT_TRUE(Fails(Exchange(stream, Frames(20, 30)).status(), StatusCode::kNotFound, {"deleted"}));
  EXPECT_EQ(History().back().clear_reason(), v1::AlarmEvent::CLEAR_REASON_PLANT_DELETED);
  EXPECT_EQ(Unwrap(client_.CreatePlant(Gauges())).revision(), 2);
  stream = Unwrap(Open("run"));
  EXPECT_EQ(Unwrap(Exchange(stream, Frames(0, 20, 9))).events(0).alarm(), 2);
}

TEST_F(Plants, ASecondServerCannotShareThePortAndNoneIsExposedUnasked) {
  EXPECT_TRUE(Fails(Server::Start({.listen = server_->address()}).status(),
                    StatusCode::kUnavailable, {"cannot listen"}));
  EXPECT_TRUE(IsRefused(Server::Start({.listen = "0.0.0.0:0"}).status(), {"--insecure"}));
  EXPECT_TRUE(IsRefused(Server::Start({.listen = "7450"}).status(), {"host:port"}));
}

}  // namespace
}  // namespace faultline
