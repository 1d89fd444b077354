"""The manual's pages that are made from Companion's files: one for each block, their index, and the example flowgraphs.

Running this file writes them. `scripts/pictures canvases` does that, and draws their pictures.
"""

import re
from itertools import groupby
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
BLOCK_PAGES = ROOT / "docs/blocks"
CATEGORIES = ["Chain", "Codes", "Channels", "802.11", "CCSDS", "Files", "Windows"]
SENTENCE_START = r"(?:(?<=\n)|(?<=\. ))"
VALUES_BY_TYPE = {
    "bool": "True or False",
    "file_open": "A file to read",
    "file_save": "A file to write",
    "gui_hint": "A place in the window",
    "int": "A whole number",
    "raw": "A Python expression",
    "real": "A number",
    "string": "Text",
}


def parsed(path):
    return yaml.load(path.read_text(), yaml.CSafeLoader)


def page_name(block_id):
    """The name of a block's page and of its picture, such as "assisted-decoder"."""
    return block_id.removeprefix("variable_").removeprefix("pacd_").replace("_", "-")


def canvas_name(flowgraph_path):
    return f"{flowgraph_path.stem.replace('_', '-')}-canvas.png"


def category(block):
    return block["category"].rpartition("/")[2]


def escaped(text):
    return re.sub(r"([*<|\\])", r"\\\1", str(text))


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def page(source, parts):
    return "\n\n".join([f"<!-- Made from {source} by `scripts/pictures canvases`. -->", *parts]) + "\n"


def parameters_in(expression, block):
    """The parameters that one of the definition's templates refers to."""
    templates = " ".join(re.findall(r"\$\{(.*?)\}", str(expression)))
    words = re.findall(r"(?<![\w.'])\w+", templates)
    return [parameter for parameter in block.get("parameters", []) if parameter["id"] in words]


def labels(parameters):
    return ", ".join(f"**{parameter['label']}**" for parameter in parameters)


def port_type(port, block):
    if port["domain"] == "message":
        return "Messages"
    deciding = parameters_in(port["dtype"], block)
    if not deciding:
        return f"Stream of {port['dtype']}"
    types = re.findall(r"'(byte|float|complex)'", port["dtype"])
    if not types:
        types = deciding[0].get("option_attributes", {}).get("port", deciding[0]["options"])
    return f"Stream of {' or '.join(sorted(set(types)))}, as {labels(deciding)} decides"


def port_notes(port, block):
    notes = []
    if port.get("optional") is True:
        notes.append("Optional")
    if deciding := parameters_in(port.get("hide"), block):
        notes.append(f"Whether it is there depends on {labels(deciding)}")
    if deciding := parameters_in(port.get("multiplicity"), block):
        notes.append(f"The number of ports depends on {labels(deciding)}")
    return ". ".join(notes)


def port_rows(block):
    for key, direction, usual_name in (("inputs", "Input", "in"), ("outputs", "Output", "out")):
        for port in block.get(key, []):
            name = port.get("label", port.get("id", usual_name))
            yield [f"`{name}`", direction, port_type(port, block), port_notes(port, block)]


def parameter_row(parameter, block):
    options = [str(option) for option in parameter.get("options", [])]
    choices = dict(zip(options, map(escaped, parameter.get("option_labels", options)), strict=True))
    default = str(parameter["default"])
    if choices:
        values = "; ".join(choices.values())
    else:
        values = VALUES_BY_TYPE[parameter["dtype"]]
    as_typed = f"`{default}`" if default else ""
    shown_default = choices.get(default, as_typed)
    is_live = parameter in parameters_in(block["templates"].get("callbacks"), block)
    return [escaped(parameter["label"]), f"`{parameter['id']}`", values, shown_default, "Yes" if is_live else ""]


def documentation(block):
    """Return the block's paragraphs. Companion shows them as plain text, so the names in them are marked up here."""
    text = escaped(block["documentation"])
    ports = [port.get("label", port.get("id")) for port in block.get("inputs", []) + block.get("outputs", [])]
    for port in filter(None, ports):
        text = re.sub(rf"{SENTENCE_START}{port}\b", f"`{port}`", text)
    text = re.sub(r"\bport ([a-z_]+)", r"port `\1`", text)
    text = re.sub(r"\bpacd(\.\w+(\(.*?\))?| plot)", r"`\g<0>`", text)
    names = [parameter["label"].partition(" (")[0] for parameter in block.get("parameters", [])]
    for name in sorted(names, key=len, reverse=True):
        # A name of one word may be an ordinary word, or another block's name, so it counts only in some places.
        before = r"(?<!\*)\b" if " " in name else rf"(?:{SENTENCE_START}|(?<=Set )|(?<=With )|(?<=after ))"
        text = re.sub(rf"{before}{re.escape(name)}\b(?! [A-Z]|\*)", f"**{name}**", text)
    return [paragraph for paragraph in text.splitlines() if paragraph]


def block_page(block):
    name = page_name(block["id"])
    parts = [f"# {block['label']}", f"![The block {block['label']} in Companion](../images/blocks/{name}.png)"]
    parts += documentation(block)
    place = f"In Companion it is under **PACD/{category(block)}**."
    if block["id"].startswith("variable_"):
        parts.append(f"{place} It is a variable, which other blocks take by its ID.")
    else:
        parts.append(f"{place} In Python it is `pacd.{block['id'].removeprefix('pacd_')}`.")
    if ports := list(port_rows(block)):
        parts += ["## Ports", table(["Port", "Direction", "Carries", "Notes"], ports)]
    if parameters := [parameter_row(parameter, block) for parameter in block.get("parameters", [])]:
        parts += ["## Parameters", table(["Parameter", "ID", "Values", "Default", "Live"], parameters)]
    return page(f"grc/{block['id']}.block.yml", parts)


def index_page(blocks):
    parts = [
        "# Every block",
        "Each block's page has its picture, its ports and its parameters. A parameter that is marked as live can be "
        "changed while the flowgraph runs. Companion hides the parameters that do not apply to your choices. "
        "[Blocks](../blocks.md) explains how they work together.",
    ]
    in_order = sorted(blocks, key=lambda block: (CATEGORIES.index(category(block)), block["label"]))
    for name, members in groupby(in_order, category):
        rows = []
        for block in members:
            first_sentence = re.split(r"\.\s", block["documentation"])[0].removesuffix(".")
            rows.append([f"[{block['label']}]({page_name(block['id'])}.md)", escaped(first_sentence)])
        parts += [f"## {name}", table(["Block", "What it does"], rows)]
    return page("grc/", parts)


def examples_page():
    parts = [
        "# The examples' canvases",
        "Each example is shown as Companion opens it. [Their table](flowgraphs.md#the-examples) tells what they do.",
    ]
    for path in sorted((ROOT / "examples").glob("*.grc")):
        options = parsed(path)["options"]["parameters"]
        parts += [
            f"## {options['title']}",
            f"{options['description']}. Open it with `pacd companion {path.stem}`.",
            f"![The canvas of {path.name}](images/{canvas_name(path)})",
        ]
    return page("examples/", parts)


def pages():
    """The text of each page, by its path."""
    blocks = [parsed(path) for path in sorted((ROOT / "grc").glob("*.block.yml"))]
    texts = {BLOCK_PAGES / f"{page_name(block['id'])}.md": block_page(block) for block in blocks}
    texts[BLOCK_PAGES / "README.md"] = index_page(blocks)
    texts[ROOT / "docs/canvases.md"] = examples_page()
    return texts


if __name__ == "__main__":
    for path in BLOCK_PAGES.glob("*.md"):
        path.unlink()
    for path, text in pages().items():
        path.write_text(text)
