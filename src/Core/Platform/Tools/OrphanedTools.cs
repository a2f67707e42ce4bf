using System.Diagnostics;
using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// Finds the tools of a killed process by a mark in their environment. Left alone, they would go on reading and writing
/// data that is live again, and keep their locks.
/// </summary>
internal static class OrphanedTools
{
    public const string Variable = "VBACKUP_STARTED_BY";

    private const int Kill = 9;
    private static readonly TimeSpan TimeToDie = TimeSpan.FromSeconds(1);

    /// <summary>That of this process.</summary>
    public static string Mark { get; } = Guid.NewGuid().ToString();

    public static async Task EndAsync(string mark)
    {
        // Again and again, because one may be starting another. One that hangs on a dead disk must not keep containers down.
        for (var waited = Stopwatch.StartNew(); waited.Elapsed < TimeToDie && Find(mark) is [_, ..] found; await Task.Delay(10))
        {
            found.ForEach(process => _ = Libc.Kill(process, Kill));
        }
    }

    private static List<int> Find(string mark)
    {
        var variable = Encoding.UTF8.GetBytes($"{Variable}={mark}\0");
        return
        [
            .. Directory.GetDirectories("/proc")
                .Select(folder => int.TryParse(Path.GetFileName(folder), out var process) ? process : 0)
                .Where(process => process > 0 && process != Environment.ProcessId && EnvironmentOf(process).IndexOf(variable) >= 0),
        ];
    }

    private static ReadOnlySpan<byte> EnvironmentOf(int process)
    {
        try
        {
            return File.ReadAllBytes($"/proc/{process}/environ");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
