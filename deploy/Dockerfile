# From the repository's root: docker build -f deploy/Dockerfile -t livesteer .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/livesteer ./cmd/livesteer && mkdir /out/data

# The binary is static and carries its own time zones, so it needs nothing but the certificate authorities.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/livesteer /livesteer
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/livesteer"]
CMD ["serve", "--config", "/etc/livesteer/config.yaml", "--model", "/etc/livesteer/model", "--data", "/data", "--listen", ":8080", "--log-format", "json"]
