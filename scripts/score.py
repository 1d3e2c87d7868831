"""Scores `faultline learn` and `faultline replay` on public logs. See docs/figures.md.

    python3 scripts/score.py DATA [--only tep|skab] [--skab-rate P]

DATA holds the folders tep/ and skab/. It prints one `name value` line per figure.
"""
import argparse
import csv
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

BIN = Path(os.environ.get("FAULTLINE_BIN", Path(__file__).resolve().parents[1] / "build" / "bin"))
RATE = 0.01
TEP_ONSET = 160
TEP_FAINT = (3, 9, 15)
SKAB_TRAINING_ROWS = 400


class Runner:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @staticmethod
    def run(*arguments: object) -> None:
        done = subprocess.run([str(part) for part in (BIN / "faultline", *arguments)], capture_output=True, text=True)
        if done.returncode != 0:
            sys.exit(done.stderr.strip())

    def learn(self, name: str, log: Path, rate: float, *flags: str) -> Path:
        plant = self.folder / f"{name}.yaml"
        self.run("learn", log, "-o", plant, "--false-alarm-rate", rate, *flags)
        return plant

    def alarms(self, plant: Path, log: Path) -> list[bool]:
        """For each row of the log, whether the plant was in alarm."""
        results = self.folder / f"{plant.stem}-{log.stem}-results.csv"
        self.run("replay", plant, log, "--results", results)
        with results.open(newline="", encoding="utf-8") as file:
            return [row["alarm"] == "1" for row in csv.DictReader(file)]

    def learn_and_judge(self, name: str, log: Path, rows: int, rate: float, *flags: str) -> list[bool]:
        """Learns from the first rows alone, and gives the alarms on the rest."""
        head = self.folder / f"{name}.csv"
        head.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:rows + 1]))
        return self.alarms(self.learn(name, head, rate, *flags), log)[rows:]


def score_tep(runner: Runner, data: Path, pool: ThreadPoolExecutor) -> dict[str, float]:
    plant = runner.learn("tep", data / "d00.csv", RATE)
    runs = list(pool.map(lambda fault: runner.alarms(plant, data / f"d{fault:02}_te.csv"), range(22)))
    detected = {fault: mean(runs[fault][TEP_ONSET:]) for fault in range(1, 22)}
    return {
        "tep_detected_18": mean(share for fault, share in detected.items() if fault not in TEP_FAINT),
        "tep_detected_21": mean(detected.values()),
        "tep_false_alarms_healthy": mean(runs[0]),
        "tep_false_alarms_before": mean(mean(run[:TEP_ONSET]) for run in runs[1:]),
        **{f"tep_fault_{fault}": share for fault, share in detected.items()},
    }


def score_skab(runner: Runner, data: Path, pool: ThreadPoolExecutor, rate: float) -> dict[str, float]:
    def judge(log: Path) -> list[tuple[bool, bool]]:
        with log.open(newline="", encoding="utf-8") as file:
            labels = [float(row["anomaly"]) > 0 for row in csv.DictReader(file, delimiter=";")]
        alarms = runner.learn_and_judge(f"{log.parent.name}-{log.stem}", log, SKAB_TRAINING_ROWS, rate,
                                        "--ignore", "anomaly,changepoint")
        return list(zip(labels[SKAB_TRAINING_ROWS:], alarms, strict=True))

    healthy = data / "anomaly-free" / "anomaly-free.csv"
    rows = [row for run in pool.map(judge, sorted(set(data.glob("*/*.csv")) - {healthy})) for row in run]
    found, missed, false, quiet = map(rows.count, [(True, True), (True, False), (False, True), (False, False)])
    half = (len(healthy.read_bytes().splitlines()) - 1) // 2
    return {
        "skab_f1": 2 * found / (2 * found + missed + false),
        "skab_false_alarms": false / (false + quiet),
        "skab_missed": missed / (found + missed),
        "skab_healthy_false_alarms": mean(runner.learn_and_judge("half", healthy, half, rate)),
        "skab_healthy_false_alarms_from_400": mean(runner.learn_and_judge("few", healthy, SKAB_TRAINING_ROWS, rate)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("tep", "skab"))
    parser.add_argument("--skab-rate", type=float, default=RATE)
    options = parser.parse_args()
    names = [options.only] if options.only else ["tep", "skab"]
    for name in names:
        if not (options.data / name).is_dir():
            parser.error(f"{options.data} has no folder {name}")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        runner = Runner(Path(folder))
        figures = score_tep(runner, options.data / "tep", pool) if "tep" in names else {}
        if "skab" in names:
            figures |= score_skab(runner, options.data / "skab", pool, options.skab_rate)
    for name, value in figures.items():
        print(f"{name} {value:.4f}")


if __name__ == "__main__":
    main()
