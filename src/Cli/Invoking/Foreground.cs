using System.Diagnostics;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Cli.Invoking;

/// <summary>A program of the user's that, unlike a tool, gets our terminal, input and output.</summary>
internal sealed class Foreground(string[] words)
{
    private const int Terminate = 15;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(10);

    private readonly string _path = ToolRunner.Find(words[0]) ?? throw new UsageException($"there is no program \"{words[0]}\".");

    /// <returns>Its exit code.</returns>
    public async Task<int> RunAsync(CancellationToken cancel)
    {
        ChildProcess.RestoreBrokenPipeSignal();
        using var process = Process.Start(Path.GetFullPath(_path), words[1..]);
        try
        {
            await process.WaitForExitAsync(cancel);
            return process.ExitCode;
        }
        catch (OperationCanceledException)
        {
            _ = Libc.Kill(process.Id, Terminate);
            await process.WaitForExitAsync(CancellationToken.None).WaitAsync(TimeToCleanUp, CancellationToken.None)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            process.Kill(entireProcessTree: true);
            throw;
        }
    }
}
