"""A document's charts as images, in which nothing can run and no data are held."""

from dataclasses import replace
from typing import Any

from polars_vs.base.errors import MissingExtraError, PolarsVsError, TooLargeError
from polars_vs.reporting.document.blocks import Block, Document, Figure, ImageKind, Section


def drawn(document: Document, kind: ImageKind) -> list[Section]:
    """The sections, in which each figure has its image or has become the reason why it has none."""
    no_memory = False

    def with_image(block: Block) -> Block:
        nonlocal no_memory
        if not isinstance(block, Figure) or kind in block.images:
            return block
        try:
            chart = block.draw()
        except MissingExtraError:
            raise
        except PolarsVsError:
            return f"A figure is left out, since these data cannot be drawn: {block.caption}."
        try:
            if not no_memory:
                block.images[kind] = _image(chart, kind)
                return block
        except TooLargeError:
            no_memory = True
        return f"A figure is left out, since a limit on memory stops all drawing: {block.caption}."

    return [replace(one, blocks=list(map(with_image, one.blocks))) for one in document.sections]


def _image(chart: Any, kind: ImageKind) -> bytes:
    import altair as alt

    from polars_vs.plot.saving import rendered

    # Checking our own charts against Vega-Lite's schema would take longer than drawing them.
    with alt.data_transformers.enable("default"), alt.data_transformers.disable_max_rows():
        spec = chart.to_dict(validate=False, context={"pre_transform": False})
    # The caption and the notes stand outside the image, where they can be read and edited.
    spec.pop("title", None)
    return rendered(spec, kind)
