# One image for the scheduler, the workers and the client. Build it from the project's root.
FROM python:3.12-slim
COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY packing_dist /src/packing_dist
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[s3]"
# Compile now, so that containers on this kind of processor start at once.
RUN packing-dist compile
WORKDIR /data
