# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives, read in place."""

import itertools
import tarfile
from pathlib import Path

from ..recording import Overrides, Recording
from .sigmf_reader import DATA, MAX_METADATA_BYTES, META, describe, parse_metadata

_MOST_MEMBERS = 10_000


def open_archive(name: str, path: Path, given: Overrides) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            # macOS adds a shadow ._NAME to each file.
            files = {
                Path(member.name): member
                for member in itertools.islice(archive, _MOST_MEMBERS)
                if member.isfile()
                and not member.issparse()
                and not Path(member.name).name.startswith("._")
            }
    except (tarfile.TarError, OverflowError, RecursionError) as error:
        raise ValueError(f"it is not a whole, uncompressed SigMF archive ({error})") from None
    metas = [member for member in files if member.suffix.lower() == META]
    if len(metas) != 1:
        raise ValueError(f"it holds {len(metas)} recordings: unpack it with tar, and name one")
    with path.open("rb") as file:
        file.seek(files[metas[0]].offset_data)
        metadata = parse_metadata(file.read(min(files[metas[0]].size, MAX_METADATA_BYTES + 1)))
    named = metas[0].parent / str(metadata["global"].get("core:dataset"))
    data = files.get(named) or files.get(metas[0].with_suffix(DATA))
    if data is None:
        raise ValueError("its samples are missing from the archive")
    end = min(data.offset_data + data.size, path.stat().st_size)
    return describe(name, metadata, path, range(data.offset_data, end), given)
