# docker build --build-arg VERSION=v1.2.3 -t heartwire .

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.releaseVersion=$VERSION" -o /out/heartwire ./cmd/heartwire \
    && mkdir /out/data

# No shell, but certificate authorities, and a /tmp for long exports.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/heartwire /usr/local/bin/heartwire
COPY --from=build --chown=65532:65532 /out/data /data
COPY LICENSE /usr/share/doc/heartwire/LICENSE
USER 65532:65532

# These addresses are beyond loopback, so the server starts only with TLS and tokens, or with --insecure.
ENV HEARTWIRE_LISTEN=:50051 HEARTWIRE_HTTP=:8080 HEARTWIRE_DATA_DIR=/data
VOLUME /data
EXPOSE 50051 8080
ENTRYPOINT ["/usr/local/bin/heartwire"]
CMD ["serve"]
