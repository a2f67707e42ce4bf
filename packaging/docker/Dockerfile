# `scripts/package.sh image` builds this, with the .deb beside it.
ARG BASE=debian:bookworm-slim
FROM $BASE

COPY vbackup.deb /tmp/
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/vbackup.deb \
      age borgbackup bzip2 gnupg iputils-ping openssh-client p7zip-full rclone restic rsync sqlite3 tzdata xz-utils zstd \
 && rm -rf /tmp/vbackup.deb /var/lib/apt/lists/*

ENTRYPOINT ["vbackup"]
CMD ["serve"]
