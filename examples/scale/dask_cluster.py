"""
Spread a batch over a Dask cluster
==================================

The transformers share out their samples through joblib, so ``n_jobs=-1`` uses a Dask cluster when
that is joblib's backend. This script starts two local workers and gives them a batch of random
noise. It prints how many tasks they ran, and confirms that the result is the same as without Dask.
"""

from collections import Counter

import joblib
import numpy as np
from dask.distributed import Client, LocalCluster, get_task_stream

from skvemd import VEMDTransformer


def main():
    X = np.random.default_rng(0).standard_normal((1000, 128, 3))
    emd = VEMDTransformer(n_jobs=-1).fit(X)
    here = emd.transform(X)

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster), get_task_stream() as tasks, joblib.parallel_config("dask"):
        there = emd.transform(X)

    by_worker = Counter(task["worker"] for task in tasks.data)
    print(f"{len(by_worker)} workers ran {by_worker.total()} tasks")
    print("Same result:", np.array_equal(here, there))


if __name__ == "__main__":
    main()
