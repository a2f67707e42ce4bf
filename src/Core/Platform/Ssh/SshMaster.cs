using System.Text;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

/// <summary>
/// The socket of an OpenSSH connection that later calls of ssh reuse instead of logging in again.
/// The first call opens the socket.
/// </summary>
internal sealed class SshMaster(string folder, ToolRunner tools) : IConnection
{
    // The kernel allows 107 bytes, and ssh first uses a temporary name that is 17 bytes longer.
    private const int LongestSocketPath = 90;

    // An idle connection closes after this time, also when vbackup was killed.
    private const int IdleSeconds = 30;

    /// <summary>Always true, because ssh replaces a dead connection by itself.</summary>
    public bool IsAlive => true;

    /// <summary>The file to which the connection logs for as long as it lasts, whichever call it serves.</summary>
    public string Log => Path.Join(folder, "log");

    /// <summary>The lines for ssh's config. Empty where the socket cannot be made.</summary>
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
