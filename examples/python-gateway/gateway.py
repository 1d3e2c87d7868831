"""Streams a CSV log to a registered plant: gateway.py ADDRESS PLANT LOG."""
import csv
import sys
import uuid
from collections.abc import Iterator

import grpc
from faultline.v1 import alarm_pb2, diagnosis_pb2 as api, diagnosis_pb2_grpc
from faultline.v1 import plant_pb2, plant_pb2_grpc


def requests(plant: plant_pb2.Plant, log: str) -> Iterator[api.DiagnoseRequest]:
    yield api.DiagnoseRequest(open=api.OpenRun(plant=plant.name, run_id=str(uuid.uuid4())))
    with open(log, newline="", encoding="utf-8-sig") as file:
        for frame, row in enumerate(csv.DictReader(file)):
            yield api.DiagnoseRequest(frames=api.FrameBatch(
                sequences=[frame],
                inputs=[float(row[channel.name] or "nan") for channel in plant.inputs],
                outputs=[float(row[channel.name] or "nan") for channel in plant.outputs]))
    yield api.DiagnoseRequest(end=api.EndRun())


def main(address: str, name: str, log: str) -> None:
    with grpc.insecure_channel(address) as server:
        plant = plant_pb2_grpc.PlantServiceStub(server).GetPlant(plant_pb2.GetPlantRequest(name=name))
        stream = diagnosis_pb2_grpc.DiagnosisServiceStub(server).Diagnose(requests(plant, log))
        for response in stream:
            for event in response.events:
                print(alarm_pb2.AlarmEvent.Type.Name(event.type), event.frame, event.summary)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")
