"""The worker processes of a batch. This imports nothing heavy, so one can load beside the launcher."""

import itertools

from packing_dist.core.child import Child, Pool

_numbers = itertools.count()

#: Processes that run `worker`, which describes their messages. Any that no run takes ends with this process.
workers = Pool(lambda: Child("packing_dist.batch.worker", str(next(_numbers))))
