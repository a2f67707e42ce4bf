using System.Diagnostics;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Cli.Invoking;

/// <summary>
/// Runs a program that the user has named. Unlike a tool, it gets vbackup's terminal, input and output.
/// </summary>
internal sealed class Foreground(string[] commandLine)
{
    private const int Sigterm = 15;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(10);

    private readonly string _path =
        ToolRunner.Find(commandLine[0]) ?? throw new UsageException($"there is no program \"{commandLine[0]}\".");

    /// <returns>The program's exit code.</returns>
    public async Task<int> RunAsync(CancellationToken cancel)
    {
        ChildProcess.RestoreBrokenPipeSignal();
        using var process = Process.Start(Path.GetFullPath(_path), commandLine[1..]);
        try
        {
            await process.WaitForExitAsync(cancel);
            return process.ExitCode;
        }
        catch (OperationCanceledException)
        {
            _ = Libc.Kill(process.Id, Sigterm);
            await process.WaitForExitAsync(CancellationToken.None).WaitAsync(TimeToCleanUp, CancellationToken.None)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            process.Kill(entireProcessTree: true);
            throw;
        }
    }
}
