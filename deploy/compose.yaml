# docker compose -f deploy/compose.yaml up --detach --build
name: stirgate

services:
  stirgate:
    build: ..
    # Trunks are known by their source address and SIP carries addresses in its text, so no NAT may stand between.
    network_mode: host
    volumes:
      # A folder that "stirgate init" has written, owned by user 1000.
      - /var/lib/stirgate:/var/lib/stirgate
    # Any variable that stirgate.yaml names goes into .env beside this file, as NAME=value.
    env_file:
      - { path: .env, required: false }
    environment:
      - STIRGATE_TOKEN
      - TRUNK_PASSWORD
    restart: unless-stopped
    # Keep this above stop.drain.
    stop_grace_period: 30s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
