"""What `cmake --install` leaves: the libraries, as an outside project sees them, and the programs."""
import re
import shutil
import subprocess

import pytest
from conftest import BIN, ROOT

CACHE = BIN.parent / "CMakeCache.txt"
pytestmark = pytest.mark.skipif(not CACHE.exists() or "FAULTLINE_SANITIZE:STRING=\n" not in CACHE.read_text(),
                                reason="only a plain build can be linked by an outside project")


def run(*command, succeeds=True):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place, and moved to another."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BIN.parent, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def configure(source, build, prefix, *options, succeeds=True):
    return run("cmake", "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", *options,
               succeeds=succeeds)


def test_an_outside_project_builds_and_diagnoses(prefix, tmp_path, server):
    configure(prefix / "share/faultline/examples/cmake-project", tmp_path, prefix)
    assert str(ROOT) + "/" not in (tmp_path / "build.ninja").read_text()
    run("cmake", "--build", tmp_path)
    # The sensor reads 3 too high from frame 100, in noise of deviation 0.1.
    for output in run(tmp_path / "embedded"), run(tmp_path / "remote", server.address):
        found = re.fullmatch(r"frame 10[0-5]: sensor level reads ([\d.]+) high.*\n", output)
        assert found and float(found[1]) == pytest.approx(3, abs=0.4), output


def test_the_core_needs_no_grpc_and_refuses_flags_that_would_corrupt_the_heap(prefix, tmp_path):
    shutil.copytree(ROOT / "examples/cmake-project", tmp_path, dirs_exist_ok=True)
    project = tmp_path / "CMakeLists.txt"
    core_only = project.read_text().split("add_executable(remote")[0].replace("core client", "core")
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("Boost", "PkgConfig", "Protobuf")]
    project.write_text(core_only.replace("COMPONENTS core", "COMPONENTS server"))
    assert "core and client, not server" in configure(tmp_path, tmp_path / "build", prefix, succeeds=False)

    project.write_text(core_only)
    (tmp_path / "embedded.cc").write_text("int main() {}")
    configure(tmp_path, tmp_path / "build", prefix, *absent)
    run("cmake", "--build", tmp_path / "build")
    # What -mavx defines, on any processor.
    configure(tmp_path, tmp_path / "build", prefix, "-DCMAKE_CXX_FLAGS=-D__AVX__")
    assert "same -march" in run("cmake", "--build", tmp_path / "build", succeeds=False)


def test_every_header_finds_those_that_it_includes(prefix):
    include = prefix / "include/faultline"
    ours = {folder.name for folder in ROOT.iterdir() if folder.is_dir()} | {"faultline"}
    wanted = {name for header in include.rglob("*.h")
              for name in re.findall(r'^#include "(.+)"', header.read_text(), re.MULTILINE)
              if name.split("/")[0] in ours}
    assert {"core/math/matrix.h", "faultline/v1/plant.pb.h"} <= wanted
    assert [name for name in wanted if not (include / name).exists()] == []


def test_the_installed_protos_make_the_installed_gateways_stubs(prefix, tmp_path):
    run(prefix / "share/faultline/examples/python-gateway/make-stubs", tmp_path)
    assert ({path.name.removesuffix("_pb2.py") for path in tmp_path.rglob("*_pb2.py")}
            == {path.stem for path in (ROOT / "proto").rglob("*.proto")})


@pytest.mark.parametrize("program", ["faultline", "faultlined"])
def test_the_programs_give_the_projects_version(prefix, program):
    version = re.search(r"project\(faultline VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert run(prefix / "bin" / program, "--version") == version + "\n"
    assert (prefix / "share/bash-completion/completions" / program).is_file()
