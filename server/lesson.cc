#include "server/lesson.h"

#include "core/detect/misfire.h"
#include "server/convert/engine.h"
#include "server/convert/frames.h"
#include "server/convert/learn.h"
#include "server/convert/plant.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Calls add(frame, its index) for each of a request's frames.
template <typename Store, typename Add>
absl::Status TakeFrames(const v1::LearnRequest& request, const Plant& channels, Store& store,
                        const Add& add) {
  if (request.new_log()) store.BeginLog();
  const v1::FrameBatch& batch = request.frames();
  RETURN_IF_ERROR(CheckBatch(batch, channels, store.next_frame()));
  for (int i = 0; i < batch.sequences_size(); ++i) {
    const FrameView frame = FrameAt(batch, i, channels);
    if (frame.sequence < store.next_frame()) {
      return FieldError(Element("frames.sequences", i), "is ", frame.sequence, " after ",
                        store.next_frame() - 1,
                        ", but must rise. Set new_log where another log begins");
    }
    add(frame, i);
  }
  return absl::OkStatus();
}

class HealthyLesson final : public Lesson {
 public:
  HealthyLesson(v1::Plant start, PlantSpec outline)
      : start_(std::move(start)),
        outline_(std::move(outline)),
        recording_(start_.inputs_size(), start_.outputs_size()) {
    channels_.inputs = outline_.inputs;
    channels_.outputs = outline_.outputs;
  }

  absl::Status Take(const v1::LearnRequest& request) override {
    if (!request.misfire_labels().empty())
      return FieldError("misfire_labels", "is set, but start has no engine");
    return TakeFrames(request, channels_, recording_, [&](const FrameView& frame, int /*index*/) {
      recording_.Add(frame.sequence, frame.inputs, frame.outputs);
    });
  }

  absl::StatusOr<v1::LearnResponse> Learn(Supervisor& supervisor) override {
    ASSIGN_OR_RETURN(const Learned learned, faultline::Learn(outline_, recording_, supervisor));
    return ToResponse(start_, learned);
  }

 private:
  const v1::Plant start_;
  const PlantSpec outline_;
  Plant channels_;  // All that a batch is checked against.
  Recording recording_;
};

class EngineLesson final : public Lesson {
 public:
  EngineLesson(v1::Plant start, Plant plant)
      : start_(std::move(start)), plant_(std::move(plant)), cycles_(*plant_.engine) {}

  absl::Status Take(const v1::LearnRequest& request) override {
    if (request.misfire_labels_size() != request.frames().sequences_size()) {
      return FieldError("misfire_labels", "has ", Count(request.misfire_labels_size(), "label"),
                        " for ", Count(request.frames().sequences_size(), "frame"),
                        ". An engine is learned from labelled cycles: send one for each, with 0 "
                        "for a cycle without a misfire");
    }
    const int cylinders = plant_.engine->cylinders();
    for (int i = 0; i < request.misfire_labels_size(); ++i) {
      if (request.misfire_labels(i) < CylinderBit(cylinders)) continue;
      return FieldError(Element("misfire_labels", i), "is ", request.misfire_labels(i),
                        ", but must have a bit for each misfire, and the engine has only ",
                        Count(cylinders, "cylinder"));
    }
    return TakeFrames(request, plant_, cycles_, [&](const FrameView& frame, int index) {
      cycles_.Add(frame.sequence, frame.inputs[0], frame.outputs, request.misfire_labels(index));
    });
  }

  absl::StatusOr<v1::LearnResponse> Learn(Supervisor& supervisor) override {
    ASSIGN_OR_RETURN(const LearnedMisfire learned, LearnMisfire(plant_, cycles_, supervisor));
    return ToResponse(start_, cycles_, learned);
  }

 private:
  const v1::Plant start_;
  const Plant plant_;
  LabelledCycles cycles_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Lesson>> Lesson::Begin(const v1::Plant& start) {
  if (start.has_engine()) {
    ASSIGN_OR_RETURN(Plant plant, ToPlant(start));
    RETURN_IF_ERROR(MisfireDesign::WithoutRegions(plant).status());
    return std::make_unique<EngineLesson>(start, std::move(plant));
  }
  ASSIGN_OR_RETURN(PlantSpec outline, ToOutline(start));
  return std::make_unique<HealthyLesson>(start, std::move(outline));
}

}  // namespace faultline
