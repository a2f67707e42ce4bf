namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A helper image made of this machine's own tools, over BusyBox.</summary>
public static class ToolsImage
{
    public const string Name = "tools";

    private const string FurtherTools = """
        for tool in 7z borg restic ssh gpg age sqlite3 /usr/bin/python3; do cp -L "$(command -v $tool)" usr/bin/; done
        cp -a --parents /usr/lib/python3.* /usr/lib/python3/dist-packages/{borg,borgbackup*,msgpack,packaging} $(ls -d /usr/lib/*7zip) .
        """;

    /// <param name="isSlim">Only what it takes to read and write volumes, which is a tenth of the size.</param>
    public static string Script(string folder, string docker, bool isSlim) => $$"""
        mkdir -p {{folder}} && cd {{folder}} && mkdir -p etc tmp root usr/bin usr/lib usr/lib64 && chmod 1777 tmp
        for name in bin lib lib64; do ln -s usr/$name $name; done
        echo 'root:x:0:0::/root:/bin/sh' > etc/passwd
        for tool in busybox tar rsync; do cp -L "$(command -v $tool)" usr/bin/; done
        {{(isSlim ? "" : FurtherTools)}}
        find usr -type f \( -perm -u+x -o -name '*.so' \) -exec ldd {} + 2> /dev/null | grep -v ':$' | grep -o '/[^ ]*' | sort -u \
            | while read -r library; do mkdir -p ".${library%/*}"; cp -L "$library" ".$library"; done
        for applet in $(busybox --list); do [ -e "usr/bin/$applet" ] || ln -s busybox "usr/bin/$applet"; done

        # So that the image can stand in for Debian's, from which vbackup builds its own.
        printf '#!/bin/sh\necho "$@" >> /installed\n' > usr/bin/apt-get && chmod +x usr/bin/apt-get
        tar -c . | {{docker}} import -c 'ENV PATH=/usr/bin' - {{Name}}
        """;
}
