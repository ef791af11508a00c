"""Print pip constraints that hold each dependency at its lowest declared version, but for those named as arguments."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
    if not bound:
        sys.exit(f"{requirement} declares no lower bound")
    if bound[1] not in sys.argv[1:]:
        print(f"{bound[1]}=={bound[2]}")
