# Any Debian 12 or later will do.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update && apt-get install -y --no-install-recommends python3 ca-certificates tini \
    && rm -rf /var/lib/apt/lists/*
ENV PATH=/opt/ptzd/bin:$PATH NUMBA_CACHE_DIR=/var/cache/ptzd

FROM python AS build
RUN apt-get update && apt-get install -y --no-install-recommends python3-venv && python3 -m venv /opt/ptzd
COPY . /source
RUN pip install --no-cache-dir --disable-pip-version-check '/source[terrain]'
RUN python -m compileall -q /opt/ptzd/lib/*/site-packages/ptzd* \
    && ptzd compile

FROM python
RUN useradd --system --uid 875 --user-group --home-dir /var/lib/ptzd --shell /usr/sbin/nologin ptzd \
    && install -d -o ptzd -g ptzd -m 0750 /var/lib/ptzd
COPY --from=build /opt/ptzd /opt/ptzd
COPY --from=build --chown=ptzd:ptzd /var/cache/ptzd /var/cache/ptzd
USER 875
ENV PTZD_STATE_DIR=/var/lib/ptzd
VOLUME /var/lib/ptzd
WORKDIR /etc/ptzd
EXPOSE 8750
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ptzd ctl state --here >/dev/null
ENTRYPOINT ["tini", "--", "ptzd"]
CMD ["run", "/etc/ptzd/site.yaml"]
