"""Where blocks publish records."""

from typing import Any

import pmt


def record_ports(block: Any) -> set[str]:
    return {"estimates", "faults"} & set(pmt.to_python(block.message_ports_out()) or ())
