FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY internal internal
COPY pkg pkg
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/bin/ ./cmd/... && mkdir /out/empty

# stanli comes from PyPI, with its licences. Its library needs no Python.
FROM python:3.13-slim AS stanli
COPY --from=build /out/bin/coordinator /usr/local/bin/
RUN coordinator install-stanli --into /out

# Not scratch: Stan models need glibc.
FROM debian:bookworm-slim
COPY --from=build /out/bin/ /usr/local/bin/
COPY --from=stanli /out/stanli /usr/local/bin/stanli
# The slim image trusts no CA, and a hosted broker has its certificate from a public one.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
# A new volume takes its owner from the folder that it is mounted on.
COPY --from=build --chown=65532:65532 /out/empty /data
COPY --from=build --chown=65532:65532 /out/empty /secrets
COPY examples /examples
USER 65532:65532
WORKDIR /data
CMD ["worker"]
