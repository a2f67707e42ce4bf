namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A WebDAV server for one folder. It remembers nothing, so a test may change the files behind its back.</summary>
public sealed class RcloneServer : IDisposable
{
    public const string User = "saver", Password = "dav-marker-secret";

    private static readonly Lazy<string> Obscured = new(() => Child.Run("rclone", "obscure", Password).Succeeds().Output.Trim());

    private readonly Child _daemon;

    public RcloneServer(string folder, params string[] options)
    {
        _daemon = new Child(
        [
            "rclone", "serve", "webdav", folder, "--config=/dev/null", $"--addr=127.0.0.1:{Port}", $"--user={User}", $"--pass={Password}",
            "--dir-cache-time=0", .. options,
        ]);
        Lab.AwaitPort(Port, _daemon);
    }

    /// <summary>The password as rclone's config holds it.</summary>
    public static string ObscuredPassword => Obscured.Value;

    public int Port { get; } = Lab.FreePort();

    /// <summary>The text of an rclone config, in which the server on this port is the remote <c>cloud</c>.</summary>
    public static string Config(int port) =>
        $"[cloud]\ntype = webdav\nurl = http://127.0.0.1:{port}\nuser = {User}\npass = {ObscuredPassword}\n";

    public void Dispose() => _daemon.Dispose();
}
