# One image for every node. Build it from the project's root:
#
#     docker build -f deploy/Dockerfile -t coldreel .
ARG BASE=debian:12-slim

FROM ${BASE} AS runtime
COPY deploy/packages.sh /tmp/
# ffmpeg pulls in 200 MB of graphics drivers that a server never loads. An empty package stands in for them.
RUN mkdir -p /tmp/headless/DEBIAN \
    && printf '%s\n' 'Package: coldreel-headless' 'Version: 1' 'Architecture: all' 'Maintainer: coldreel' \
        'Provides: libglx-mesa0, libgl1-mesa-dri' 'Description: no graphics drivers' > /tmp/headless/DEBIAN/control \
    && dpkg-deb --build /tmp/headless && dpkg --install /tmp/headless.deb \
    && bash -c '. /tmp/packages.sh && install_packages "${LIBRARY_PACKAGES[@]}" "${RUN_PACKAGES[@]}"' \
    && apt-get clean && rm -rf /var/lib/apt/lists/* /tmp/* \
    && useradd --uid 7400 --user-group --no-create-home --home-dir /var/lib/coldreel coldreel \
    && install -d -o coldreel -g coldreel /var/lib/coldreel /run/secrets /videos
USER 7400:7400
WORKDIR /var/lib/coldreel
EXPOSE 7400 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=1m CMD ["coldreel", "health", "127.0.0.1:8080"]
CMD ["coldreel", "--help"]

FROM ${BASE} AS build
COPY deploy/packages.sh /tmp/
RUN bash -c '. /tmp/packages.sh && install_packages "${BUILD_PACKAGES[@]}"'
COPY . /source
RUN cmake -S /source -B /build -G Ninja && cmake --build /build \
    && cmake --install /build --prefix /installed --strip --component programs

FROM runtime
COPY --from=build /installed/bin/ /usr/local/bin/
