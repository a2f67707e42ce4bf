services:
  vbackup:
    image: vbackup:latest
    # Locks, restic and %h go by the host's name, which would otherwise change with each container.
    hostname: vbackup
    init: true
    # A kill ends the guardian along with the container. The next start then starts what was held.
    restart: unless-stopped
    stop_grace_period: 10m
    # An encrypted job keeps a dump in memory if no disk may hold it, and Docker's default allows only 64 MB.
    # This reserves nothing, and vbackup uses at most half of the available memory.
    shm_size: 64gb
    environment:
      TZ: Etc/UTC
      # Helper containers get their keys from here, so the engine has to see it too.
      TMPDIR: /var/vbackup
    # Each folder keeps its path, because the engine names mounts by the host's paths.
    volumes:
      - /var/run/docker.sock:/var/run/docker.sock
      - /var/lib/docker/volumes:/var/lib/docker/volumes
      - /etc/vbackup:/etc/vbackup
      - /var/vbackup:/var/vbackup
      # The folders that jobs back up:
      # - /opt/stacks:/opt/stacks
    # For a dashboard with "listen": "0.0.0.0:8420" and a password:
    # ports: ["8420:8420"]
