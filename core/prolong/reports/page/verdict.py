"""The verdict in words, which opens the page and is a notebook's short form."""

from prolong.errors import NoSolutionError
from prolong.formats.wording import counted, line_list, shortened
from prolong.reports.page.contents import Contents
from prolong.reports.page.markup import items, paragraph

_KINDS = {
    "proved": "proved",
    "probable": "probable: it rests on exact arithmetic at random points",
    "numerical": "numerical: some zeros were told in floating point",
}
_INDEX = (
    "The model is an ordinary differential equation.",
    "A solver for index 1 can integrate the model as it is written.",
    "The model has hidden constraints, so reduce it before a solver gets it.",
)


def verdict(contents: Contents) -> str:
    found, model = contents.analysis, contents.model
    lines = sorted({model.line(k) for k in contents.marked})
    if found is None:
        blame = f"A smallest conflict is {line_list(lines)}." if lines else str(contents.failure)
        is_no = isinstance(contents.failure, NoSolutionError)
        headline = "The model has no solution." if is_no else "Prolong is unable to analyse it."
        return paragraph(headline, "headline") + paragraph(blame)
    states = found._spelled(shortened(found.free_initial_values))
    free = f", with {states} free." if found.order else "."
    parts = [
        paragraph(
            f"Index {found.index}, with {counted(found.order, 'free initial value')}", "headline"
        ),
        paragraph(f"{_INDEX[min(found.index, 2)]} Its order is {found.order}{free}"),
    ]
    if found.differential_dimension:
        open_ones = found._spelled(shortened(found.arbitrary_functions))
        parts[1] = paragraph(f"The equations do not determine {open_ones}.", "warning")
    if wrong := found._structural_line():
        cause = f" Terms cancel in {line_list(lines)}." if lines else ""
        parts.append(paragraph(f"{wrong[0]} That is wrong.{cause}", "warning"))
    elif found.structural_index is not None:
        parts.append(paragraph("Structural analysis gives the same index and order."))
    parts += map(paragraph, [*found._realness_line(), *found._component_lines()])
    guarantee = found.guarantee
    parts.append(
        paragraph(
            f"The guarantee is {_KINDS[guarantee.kind]} (σ = {found.sigma}, engine {found.backend},"
            f" seed {guarantee.seed}).",
            "aside",
        )
    )
    return (
        "".join(parts)
        + f'<div class="aside">{items(map(found._spelled, guarantee.assumptions))}</div>'
    )
