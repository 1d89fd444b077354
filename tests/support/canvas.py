"""Opens flowgraphs in Companion, and prints the box of each block as JSON. It needs a display.

Usage: canvas.py [--pictures FOLDER] FLOWGRAPH.grc...  A box is [left, top, right, bottom], and takes in the block's
ports and its comment. A flowgraph's picture shows the part of the canvas that is visible on a screen of 1366 by 768
pixels. The folder also gets a picture of each of our blocks, in `blocks`.
"""

import argparse
import json
import os
from pathlib import Path

import yaml
from support.companion_pages import canvas_name, page_name

VISIBLE_WIDTH = 1160
VISIBLE_HEIGHT = 520
"""Companion's panels leave 1170 by 560 pixels of that screen, and a desktop takes some of those."""
BLOCK_ZOOM = 1.5
MARGIN = 8


def start_companion():
    """Return Companion's application, with its default preferences."""
    os.environ["GRC_PREFS_PATH"] = os.devnull
    yaml.SafeLoader = yaml.CSafeLoader  # It reads the same, ten times as fast.
    from gnuradio import gr
    from gnuradio.grc import main  # noqa: F401  It chooses the version of Gtk.
    from gnuradio.grc.gui.Platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    from gnuradio.grc.gui.Application import Application

    application = Application([], platform)
    application.register()
    application.activate()
    return application


def white_picture(width, height):
    """Return a picture, and the context that draws on it."""
    import cairo

    picture = cairo.ImageSurface(cairo.FORMAT_RGB24, round(width), round(height))
    context = cairo.Context(picture)
    context.set_source_rgb(1, 1, 1)
    context.paint()
    return picture, context


def drawn(platform, path):
    """Return the flowgraph, laid out, and its picture."""
    flowgraph = platform.make_flow_graph(str(path))
    flowgraph.update()
    picture, context = white_picture(VISIBLE_WIDTH, VISIBLE_HEIGHT)
    flowgraph.draw(context)
    return flowgraph, picture


def block_picture(platform, block_id):
    """Draw a block with its defaults. It is not validated, since its open ports would turn its title red."""
    flowgraph = platform.make_flow_graph()
    block = flowgraph.new_block(block_id)
    block.params["id"].set_value(page_name(block_id).replace("-", "_"))
    flowgraph.rewrite()
    flowgraph.update_elements_to_draw()
    _, ruler = white_picture(1, 1)
    ruler.scale(BLOCK_ZOOM, BLOCK_ZOOM)  # The width of a text depends on the zoom.
    flowgraph.create_labels(ruler)
    flowgraph.create_shapes()
    left, top, right, bottom = block.get_extents()
    width = right - left + 2 * MARGIN
    height = bottom - top + 2 * MARGIN
    picture, context = white_picture(BLOCK_ZOOM * width, BLOCK_ZOOM * height)
    context.scale(BLOCK_ZOOM, BLOCK_ZOOM)
    context.translate(MARGIN - left, MARGIN - top)
    block.draw(context)
    return picture


def save_block_pictures(platform, folder):
    folder.mkdir(exist_ok=True)
    for block_id in platform.blocks:
        if "pacd_" in block_id:
            block_picture(platform, block_id).write_to_png(str(folder / f"{page_name(block_id)}.png"))


def box(block):
    lefts, tops, rights, bottoms = zip(block.get_extents(), block.get_extents_comment(), strict=True)
    return [min(lefts), min(tops), max(rights), max(bottoms)]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--pictures", type=Path)
    parser.add_argument("flowgraphs", type=Path, nargs="+")
    args = parser.parse_args()
    application = start_companion()
    boxes = {}
    for path in args.flowgraphs:
        flowgraph, picture = drawn(application.platform, path)
        boxes[path.stem] = {block.name: box(block) for block in flowgraph.blocks}
        if args.pictures:
            picture.write_to_png(str(args.pictures / canvas_name(path)))
    if args.pictures:
        save_block_pictures(application.platform, args.pictures / "blocks")
    print(json.dumps(boxes))


if __name__ == "__main__":
    main()
