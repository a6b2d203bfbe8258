"""Settings of a batch: how it cuts up its inputs, and how often it saves and renews."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BatchSettings:
    #: A file of this size is alone in its pack, and is read and solved by task graphs of its own.
    large_bytes: int = 16 << 20
    #: The same for a compressed file, which holds more rows.
    large_compressed_bytes: int = 2 << 20
    #: A worker hands a pack back after this long, so that its rows are saved and the rest can be shared out.
    pack_seconds: float = 1.0

    #: Under --group-by, a file of no more bytes is parsed at once, and a larger one in pieces.
    whole_bytes: int = 1 << 20
    #: The rows that are split into groups at once.
    piece_rows: int = 1 << 18
    #: The rows of a bucket on disk, where the rows of a group are not adjacent.
    bucket_rows: int = 1 << 19
    #: Up to this size, parsed rows are kept on disk, so that the second pass need not parse them again.
    most_parsed_bytes: int = 1 << 30

    #: How often a run rewrites its lease on a folder in an object store.
    renew_seconds: float = 1.0
    #: A lease that has not changed for this long may be taken over.
    lease_seconds: float = 20.0
    #: How long `status` watches a lease that looks old. It takes nothing over, so a mistake costs little.
    watch_seconds: float = 3.0
