"""Altair's chart classes, made to save sharp images and to keep text out of a page's markup.

Altair writes a chart's JSON into a `<script>` as it is, so a label that holds `</script>` would
end the script. This module needs Altair, so it is imported late.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, Literal

import altair as alt

from polars_vs.base.errors import TooLargeError
from polars_vs.base.extras import require
from polars_vs.plot.text import JOINER

PRINT_PPI = 300
_MARKUP = re.compile("<(?=[/!a-zA-Z])")
_RENDER = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
sys.path[:], function, spec, options = json.load(sys.stdin)
import vl_convert
image = getattr(vl_convert, function)(spec, **options)
sys.stdout.buffer.write(image.encode() if isinstance(image, str) else image)
"""


def rendered(chart: Any, kind: Literal["svg", "png"], *, ppi: int = PRINT_PPI) -> bytes:
    """A chart, or its spec, as an image. An SVG is in UTF-8."""
    library = require("vl_convert", "plot", "drawing a chart")
    with alt.data_transformers.enable("default"), alt.data_transformers.disable_max_rows():
        spec = chart if isinstance(chart, dict) else chart.to_dict(context={"pre_transform": False})
    function = f"vegalite_to_{kind}"
    options: dict[str, Any] = {"vl_version": "_".join(alt.SCHEMA_VERSION.split(".")[:2])}
    options |= {"ppi": ppi} if kind == "png" else {}
    if not _memory_is_capped():
        image = getattr(library, function)(spec, **options)
        return image.encode() if isinstance(image, str) else bytes(image)
    # The renderer reserves some 64 GB of addresses, and ends its process if it is refused them.
    order = json.dumps([sys.path, function, spec, options]).encode()
    done = subprocess.run([sys.executable, "-c", _RENDER], input=order, capture_output=True)
    if done.returncode:
        raise TooLargeError(
            "the charts cannot be drawn under this limit on memory. The program that draws them "
            "reserves about 70 GB of virtual memory, though it uses little of it. Lift the limit "
            "(ulimit -v unlimited, and likewise -d), or ask for the results without charts."
        )
    return done.stdout


def _memory_is_capped() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return any(limit != resource.RLIM_INFINITY for limit in limits)


class _ScriptEncoder(json.JSONEncoder):
    def encode(self, o: Any) -> str:
        return super().encode(o).replace("<", "\\u003c")


def _inert(spec: Any) -> Any:
    """Where Altair cannot be given an encoder, an invisible word joiner follows each tag's `<`."""
    if isinstance(spec, dict):
        return {key: _inert(value) for key, value in spec.items()}
    if isinstance(spec, list):
        return [_inert(value) for value in spec]
    return _MARKUP.sub(f"<{JOINER}", spec) if isinstance(spec, str) else spec


class _Saving:
    def save(self, fp: Any, format: Any = None, *args: Any, **options: Any) -> None:
        kind = format or (Path(fp).suffix[1:] if isinstance(fp, str | Path) else None)
        if kind == "png" and len(args) < 2 and "scale_factor" not in options:
            options.setdefault("ppi", PRINT_PPI)
        if kind in ("png", "svg", "pdf") and _memory_is_capped():
            # If this works in a process of its own, Altair can safely do it in this one.
            rendered(self, "svg")
        if kind == "html":
            options["json_kwds"] = {"cls": _ScriptEncoder, **(options.get("json_kwds") or {})}
        super().save(fp, format, *args, **options)  # type: ignore[misc]

    def to_html(self, *args: Any, **options: Any) -> str:
        options["json_kwds"] = {"cls": _ScriptEncoder, **(options.get("json_kwds") or {})}
        return super().to_html(*args, **options)  # type: ignore[misc, no-any-return]

    def to_dict(self, *args: Any, **options: Any) -> Any:
        spec = super().to_dict(*args, **options)  # type: ignore[misc]
        context = options.get("context") or {}
        if context.get("top_level", True):
            return spec
        # Part of a larger chart, which is of Altair's own class and holds the data of its parts.
        context.get("datasets", {}).update(_inert(context.get("datasets", {})))
        return _inert(spec)

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        render = alt.renderers.get()
        return render and render(_inert(self.to_dict(context={"pre_transform": False})))


class LayerChart(_Saving, alt.LayerChart):
    pass


class FacetChart(_Saving, alt.FacetChart):
    pass
