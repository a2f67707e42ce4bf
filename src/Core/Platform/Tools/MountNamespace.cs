using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// Lets a program on the host see directories under other names.
/// The mounts exist only for that program, and end with it.
/// </summary>
internal static class MountNamespace
{
    private const string MountThenRun =
        """while [ "$1" != -- ]; do { [ -f "$1" ] || mkdir -p "$2"; } && mount --rbind "$1" "$2" || exit 125; """
        + """shift 2; done; shift; exec "$@" """;

    private static readonly Tool Unshare = new("unshare", "util-linux");

    /// <summary>
    /// A call that succeeds if mounting is allowed. Being root is not enough, because containers often forbid mounts.
    /// </summary>
    public static ToolCall? Probe => Environment.IsPrivilegedProcess && Unshare.IsInstalled
        ? Unshare.Call("--mount", "mount", "--bind", "/dev/null", "/dev/null")
        : null;

    public static ToolCall Around(ToolCall call) => call.Mounts.All(mount => mount is { ShownAs: null, StandIn: null })
        ? call
        : call with
        {
            Tool = Unshare,
            Arguments =
            [
                "--mount", "sh", "-c", MountThenRun, "sh",
                .. call.Mounts.Where(mount => mount.ShownAs is not null)
                    .SelectMany(mount => new[] { mount.StandIn ?? mount.Path, $"./{mount.ShownAs}" }),

                // Stand-ins are mounted last, inner ones first, because a stand-in may lie in a directory that another
                // one hides.
                .. call.Mounts.Where(mount => mount is { ShownAs: null, StandIn: not null })
                    .OrderByDescending(mount => mount.Path.Length)
                    .SelectMany(mount => new[] { mount.StandIn!, mount.Path }),
                "--", call.Tool.Program, .. call.Arguments,
            ],
        };
}
