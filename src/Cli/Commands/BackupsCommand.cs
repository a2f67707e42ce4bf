using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Restoring;

namespace VBackup.Cli.Commands;

internal static class BackupsCommand
{
    public static Command Create() =>
        CommandLine.Define("backups", "Show the restore points, newest first", [Flags.Name, Flags.From, Flags.Bare], ExecuteAsync);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var origin = invocation.Get(Flags.From) ?? Origin.Backup;
        var (points, exitCode) = await invocation.CollectAsync(async job =>
        {
            var takesPart = invocation.Get(Flags.Name) is not null
                || (origin == Origin.Backup ? job.Backup is not null : job.Sync is not null);
            var found = takesPart ? await new RestoreCatalog(invocation.Host, job).ListAsync(origin, invocation.Cancel) : [];
            return found.Select(point => new Row(job.Name, point.Id, point.Time, point.Size, point.Frames, point.Copies));
        });
        invocation.Print(
            new { Backups = points },
            () => invocation.Screen.WriteTable(
                ["JOB", "ID", "FRAMES", "SIZE"], points.Select(ToCells), exitCode == ExitCode.Success ? "no backups" : null));
        return exitCode;
    }

    private static Cell[] ToCells(Row point) =>
        [point.Job, point.Id, Words.List(point.Frames), point.Bytes is { } bytes ? Words.Size(bytes) : "-"];

    private sealed record Row(
        string Job, string Id, DateTimeOffset Time, long? Bytes, IReadOnlyList<string> Frames, IReadOnlyList<string> Files);
}
