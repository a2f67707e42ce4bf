using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>
/// A shell that stays open in a helper container, because starting a program there takes far longer than a rename or a listing.
/// Its text is raw bytes, a character each.
/// </summary>
internal sealed class HelperShell(ToolRunner tools, Mount volume) : IAsyncDisposable
{
    private readonly byte[] _buffer = new byte[64 * 1024];
    private IChildProcess? _shell;

    public static Tool Sh { get; } = new("sh");

    public static string Quote(RawPath path) => $"'{path.Bytes.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    /// <summary>The command's output, which must hold no zero byte. Throws if it fails.</summary>
    public string Run(string command) =>
        Try(command) is var (failed, output, errors) && !failed ? output : throw new IOException(new RawPath(errors).ToString());

    public (bool Failed, string Output, string Errors) Try(string command)
    {
        // The callers are loops of system calls everywhere else, and have nothing to do meanwhile.
        _shell ??= tools.Launcher.StartAsync(Sh.Call() with { Mounts = [volume] }, CancellationToken.None).GetAwaiter().GetResult();
        _shell.Input.Write(Encoding.Latin1.GetBytes(
            $$"""{ errors=$({ {{command}}; } 2>&1 >&3 < /dev/null); } 3>&1; printf '\000%s\000%s\000' "$?" "$errors" {{"\n"}}"""));

        var (answer, fields) = (new StringBuilder(), 0);
        while (fields < 3)
        {
            var read = _buffer.AsSpan(0, _shell.Output.Read(_buffer));
            fields += read.IsEmpty ? throw new IOException("the helper container ended unexpectedly") : read.Count((byte)0);
            answer.Append(Encoding.Latin1.GetString(read));
        }

        var parts = answer.ToString().Split('\0');
        return (parts[1] != "0", parts[0], parts[2]);
    }

    public ValueTask DisposeAsync() => _shell?.DisposeAsync() ?? ValueTask.CompletedTask;
}
