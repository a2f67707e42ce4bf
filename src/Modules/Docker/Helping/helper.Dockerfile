FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends age borgbackup ca-certificates gnupg openssh-client p7zip-full restic rsync sqlite3 \
    && rm -rf /var/lib/apt/lists
