# From the project's root:  docker build -f deploy/Dockerfile -t faultline .

# Any image of Debian 12.
ARG BASE=debian:12-slim

FROM ${BASE} AS tools
SHELL ["/bin/bash", "-c"]
# The locale is part of the key of a cached compilation.
ENV LANG=C.UTF-8
WORKDIR /src
COPY scripts/packages.sh scripts/
RUN source scripts/packages.sh && install_packages "${build_packages[@]}" "${debian_packages[@]}"

FROM tools AS build
COPY . .
# To share a compiler cache with other builds, mount it and name it here.
ARG CCACHE_DIR=/var/cache/ccache
RUN --mount=type=cache,target=/var/cache/ccache scripts/package

# The Debian package brings the libraries that the programs need, and no others.
FROM ${BASE}
RUN --mount=type=bind,from=build,source=/src/build/packages,target=/packages \
    groupadd --gid 7450 faultline \
    && useradd --uid 7450 --gid 7450 --home-dir /var/lib/faultline --shell /usr/sbin/nologin faultline \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
         /packages/faultline_*.deb ca-certificates curl \
    && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY --chmod=755 deploy/container/ /usr/local/bin/

# A number, so that Kubernetes can tell that it is not root.
USER 7450:7450
VOLUME /var/lib/faultline
EXPOSE 7450 7451
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["faultline-ready"]
ENTRYPOINT ["faultline-entry"]
