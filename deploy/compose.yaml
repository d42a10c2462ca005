# The observatory: Mosquitto and the collector, on a folder from `fumarole provision`.
#
#     NETWORK=/srv/fumarole OWNER=$(id -u):$(id -g) docker compose -f deploy/compose.yaml up -d
name: fumarole

x-service: &service
  user: ${OWNER:?the UID and GID that own the provisioned folder}
  # The addresses in the provisioned configs then hold as they are, and the console stays on loopback.
  network_mode: host
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    options: {max-size: 10m, max-file: "5"}

services:
  broker:
    <<: *service
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, "${NETWORK:?the provisioned folder's absolute path}/broker/mosquitto.conf"]
    volumes: ["${NETWORK}/broker:${NETWORK}/broker"]

  collector:
    <<: *service
    build: {context: .., dockerfile: deploy/Containerfile}
    depends_on: [broker]
    volumes: ["${NETWORK}/collector:/collector"]
