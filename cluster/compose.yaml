# A cluster in containers. No port is published: only the containers of this file reach the scheduler.
#
#     export DATA=/folder/with/inputs
#     docker compose -f cluster/compose.yaml up --build --detach --scale worker=4
#     docker compose -f cluster/compose.yaml run --rm client solve parts/ -p 10
#     docker compose -f cluster/compose.yaml down
name: packing-dist

x-common: &common
  build:
    context: ..
    dockerfile: cluster/Dockerfile
  init: true
  environment:
    DASK_SCHEDULER_ADDRESS: tcp://scheduler:8786
    DASK_PACKING_DIST__WORKER_TIMEOUT: 60s
  volumes:
    - ${DATA:?set DATA to the folder with the inputs}:/data

services:
  scheduler:
    <<: *common
    command: dask scheduler --port 8786 --dashboard-address 127.0.0.1:8787
  worker:
    <<: *common
    command: dask worker --nthreads 1 --memory-limit 2GB --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
  client:
    <<: *common
    entrypoint: packing-dist
    # No depends_on: `run` would then scale the workers back to one. The client waits for them instead.
    profiles: [client]

networks:
  default:
    # Set this to false to read from object storage.
    internal: true
