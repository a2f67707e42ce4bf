using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// Finds the tools of a killed process by a mark in their environment.
/// Left alone, those tools would go on reading and writing
/// data that is live again, and keep their locks.
/// </summary>
internal static class OrphanedTools
{
    public const string Variable = "VBACKUP_STARTED_BY";

    private const int Kill = 9;
    private static readonly TimeSpan TimeToDie = TimeSpan.FromSeconds(1);

    /// <summary>The mark that the tools of this process carry.</summary>
    public static string Mark { get; } = Guid.NewGuid().ToString();

    public static async Task EndAsync(string mark)
    {
        // A tool may be starting another, so the search is repeated.
        // The deadline is for a tool that hangs on a dead disk, which must not keep containers down.
        var deadline = new Deadline(TimeToDie);
        while (!deadline.HasPassed && Find(mark) is [_, ..] found)
        {
            foreach (var process in found)
            {
                _ = Libc.Kill(process, Kill);
            }

            await Task.Delay(10);
        }
    }

    private static List<int> Find(string mark)
    {
        var variable = Encoding.UTF8.GetBytes($"{Variable}={mark}\0");
        return
        [
            .. Directory.GetDirectories("/proc")
                .Select(folder => int.TryParse(Path.GetFileName(folder), out var process) ? process : 0)
                .Where(process => process > 0 && process != Environment.ProcessId
                    && EnvironmentOf(process).IndexOf(variable) >= 0),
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
