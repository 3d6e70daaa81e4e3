"""A document's charts as images, in which nothing can run and no data are held."""

from dataclasses import replace

from polars_vs.base.errors import MissingExtraError, PolarsVsError, TooLargeError
from polars_vs.reporting.document.blocks import Block, Document, Figure, Image, ImageKind, Section


def drawn(document: Document, kind: ImageKind) -> list[Section]:
    """The sections, in which each figure has its image or has become the reason why it has none."""
    no_memory: list[str] = []

    def with_image(block: Block) -> Block:
        if not isinstance(block, Figure) or kind in block.images:
            return block
        why = "these data cannot be drawn"
        try:
            if not no_memory:
                block.images[kind] = image_of(block, kind)
                return block
        except _NoMemory:
            no_memory.append("charts cannot be drawn under this computer's limit on memory")
        except MissingExtraError:
            raise
        except PolarsVsError:
            pass
        return f"The figure “{block.caption}” is left out, since {(no_memory or [why])[0]}."

    return [replace(one, blocks=list(map(with_image, one.blocks))) for one in document.sections]


class _NoMemory(Exception):
    """Unlike a chart with too many panels, this stops every other chart too."""


def image_of(figure: Figure, kind: ImageKind) -> Image:
    import altair as alt

    from polars_vs.plot import saving

    # Checking our own charts against Vega-Lite's schema would take longer than drawing them.
    with alt.data_transformers.enable("default"), alt.data_transformers.disable_max_rows():
        spec = figure.draw().to_dict(validate=False, context={"pre_transform": False})
    note = " ".join(spec.pop("title")["subtitle"])
    if len(spec.get("facet", {}).get("sort") or ()) == 2:
        # Side by side, two panels would be shrunk until their words could not be read.
        spec["columns"] = 1
    try:
        return Image(saving.rendered(spec, kind), note)
    except TooLargeError:
        raise _NoMemory from None
