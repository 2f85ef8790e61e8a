"""Runs a script that grcc made, off screen, and prints its first records and PDUs as JSON.

Arguments: the script, how many records to wait for, then settings as NAME=VALUE to apply live.
"""

import ast
import json
import os
import runpy
import sys
import time
from pathlib import Path

import pmt
from gnuradio import blocks
from gnuradio.cfosync import _native
from PyQt5 import Qt

script, wanted, *settings = sys.argv[1:]
application = Qt.QApplication([])
graph = runpy.run_path(script)[Path(script).stem]()
stores = {
    name: blocks.message_debug()
    for name in vars(graph)
    if name.startswith(("estimator", "equalizer", "decoder"))
}
for name, store in stores.items():
    port = "pdus" if name.startswith("decoder") else "estimates"
    graph.msg_connect(getattr(graph, name), port, store, "store")
graph.start()
graph.resize(900, 700)
graph.show()
for name, value in (setting.split("=") for setting in settings):
    getattr(graph, f"set_{name}")(ast.literal_eval(value))

started = time.monotonic()
while (elapsed := time.monotonic() - started) < 60 and (
    elapsed < 1.5 or any(store.num_messages() < int(wanted) for store in stores.values())
):
    application.processEvents()
    time.sleep(0.01)
graph.grab().save(str(Path(script).with_suffix(".png")))
graph.stop()
graph.wait()


def as_dict(name, message):
    if not name.startswith("decoder"):
        return _native.record_to_dict(message)
    return {"payload": bytes(pmt.u8vector_elements(pmt.cdr(message))).decode()}


found = {
    name: [as_dict(name, store.get_message(k)) for k in range(store.num_messages())]
    for name, store in stores.items()
}
Path(script).with_suffix(".json").write_text(json.dumps(found))
# Qt now and then crashes while Python tears its widgets down.
os._exit(0)
