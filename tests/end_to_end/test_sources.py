"""What no compiler sees, as it takes one layer at a time."""
import collections
import re

from conftest import ROOT


def test_no_two_layers_define_a_type_of_one_name():
    """The linker would give both the same inline members."""
    homes = collections.defaultdict(set)
    for folder in ("client", "core", "proto", "server", "status", "tests"):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix not in (".h", ".cc") or "node_modules" in path.parts:
                continue
            shared = re.sub(r"^namespace \{\n.*?^\}  // namespace\n", "", path.read_text(), flags=re.S | re.M)
            for name in re.findall(r"^(?:struct|class|enum class) (\w+)(?: final)?(?: :[^;{]*)? \{", shared, re.M):
                homes[name].add(path.relative_to(ROOT))
    assert len(homes) > 100 and {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
