FROM python:3.12.11-slim-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/ibcn
ENV PATH=/opt/ibcn/bin:$PATH
COPY requirements/run.txt requirements/s3.txt ./
RUN pip install --no-cache-dir --no-deps --requirement run.txt --requirement s3.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

FROM python:3.12.11-slim-bookworm
RUN useradd --uid 10001 --create-home ibcn && install --directory --owner ibcn /data
COPY --from=build /opt/ibcn /opt/ibcn
ENV PATH=/opt/ibcn/bin:$PATH IBCN_DATA_DIR=/data NUMBA_CACHE_DIR=/opt/ibcn/cache
# For this processor. On another, a worker compiles again at its start, into a folder it can write.
RUN python -m solver.compiled
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["ibcn", "serve", "--host", "0.0.0.0"]
