using System.Text;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

/// <summary>The socket of an OpenSSH connection that later calls of ssh use instead of logging in again. The first one opens it.</summary>
internal sealed class SshMaster(string folder, ToolRunner tools) : IConnection
{
    // The kernel takes 107, and ssh first uses a name that is 17 longer.
    private const int LongestSocketPath = 90;

    // Also how long it outlives a vbackup that was killed.
    private const int IdleSeconds = 30;

    /// <summary>A dead one is replaced by ssh itself.</summary>
    public bool IsAlive => true;

    /// <summary>The connection writes here for as long as it lasts, whichever call it serves.</summary>
    public string Log => Path.Join(folder, "log");

    /// <summary>Lines for ssh's config; none where the socket cannot be made.</summary>
    public string[] Settings =>
        Encoding.UTF8.GetByteCount(Socket) <= LongestSocketPath && !Socket.AsSpan().ContainsAny("%$\"")
        && MountPoint.Holding(Paths.Real(folder)) is { IsNative: true } or { Type: "tmpfs" }
            ? ["ControlMaster auto", $"ControlPath \"{Socket}\"", $"ControlPersist {IdleSeconds}"]
            : [];

    private string Socket => Path.Join(folder, "s");

    public async ValueTask DisposeAsync()
    {
        if (Path.Exists(Socket))
        {
            var exit = OpenSsh.Client.Call("-F", "/dev/null", "-S", Socket, "-O", "exit", "master");
            Task ending = tools.RunAsync(exit with { TimeLimit = TimeSpan.FromSeconds(3) }, CancellationToken.None);
            await ending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
