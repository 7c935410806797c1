# Every tool on PATH and no entry point, as Nextflow, CWL runners and Galaxy expect of an image.
FROM python:3.12-slim-bookworm

# Nextflow watches its tasks with ps.
RUN apt-get update \
    && apt-get install -y --no-install-recommends bash procps \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /tmp/source/
COPY openms_phosloc /tmp/source/openms_phosloc
# The demo makes the build fail if the tools cannot run.
RUN pip install --no-cache-dir /tmp/source \
    && openms-phosloc demo /tmp/demo \
    && rm -rf /tmp/source /tmp/demo

CMD ["bash"]
