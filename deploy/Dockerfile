# The binary and the CA roots, and nothing else. From the repository's root:
#
#     docker build -f deploy/Dockerfile -t sdmc .
#
# To use a binary built elsewhere, pass --build-arg BUILD=IMAGE, for an image that holds a static
# /out/sdmc and /out/ca-certificates.crt.
ARG BUILD=compile

FROM rust:1-bookworm AS compile
WORKDIR /source
COPY . .
RUN cargo rustc --locked --release -p sdmc --bin sdmc -- -C target-feature=+crt-static \
    && mkdir /out \
    && cp target/release/sdmc /etc/ssl/certs/ca-certificates.crt /out/

FROM ${BUILD} AS build

FROM scratch
COPY --from=build /out/sdmc /sdmc
COPY --from=build /out/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
USER 65532:65532
ENTRYPOINT ["/sdmc"]
CMD ["--help"]
