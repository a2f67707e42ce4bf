using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>
/// A shell that stays open in a helper container, because starting a program there takes far longer than a rename or a
/// listing. Commands and output are raw bytes, one character a byte.
/// </summary>
internal sealed class HelperShell(ToolRunner tools, Mount volume) : IAsyncDisposable
{
    private readonly byte[] _buffer = new byte[64 * 1024];
    private IChildProcess? _shell;

    public static Tool Sh { get; } = new("sh");

    public static string Quote(RawPath path) => $"'{path.Bytes.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    /// <summary>Returns the command's output, which must hold no zero byte. Throws if the command fails.</summary>
    public string Run(string command)
    {
        var (failed, output, errors) = Try(command);
        if (failed)
        {
            throw new IOException(new RawPath(errors).ToString());
        }

        return output;
    }

    public (bool Failed, string Output, string Errors) Try(string command)
    {
        // Blocking is fine: on the host the same callers make blocking system calls, and have nothing to do meanwhile.
        _shell ??= tools.Launcher.StartAsync(Sh.Call() with { Mounts = [volume] }, CancellationToken.None)
            .GetAwaiter()
            .GetResult();
        _shell.Input.Write(Encoding.Latin1.GetBytes(
            $$"""{ errors=$({ {{command}}; } 2>&1 >&3 < /dev/null); } 3>&1; printf '\000%s\000%s\000' "$?" "$errors" {{"\n"}}"""));

        var answer = new StringBuilder();
        var fields = 0;
        while (fields < 3)
        {
            var read = _buffer.AsSpan(0, _shell.Output.Read(_buffer));
            if (read.IsEmpty)
            {
                throw new IOException("the helper container ended unexpectedly");
            }

            fields += read.Count((byte)0);
            answer.Append(Encoding.Latin1.GetString(read));
        }

        var parts = answer.ToString().Split('\0');
        return (parts[1] != "0", parts[0], parts[2]);
    }

    public ValueTask DisposeAsync() => _shell?.DisposeAsync() ?? ValueTask.CompletedTask;
}
