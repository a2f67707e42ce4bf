using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;

namespace VBackup.Cli.Commands;

internal static class BackupsCommand
{
    public static Command Create() => new Verb(
        "backups", "Show the restore points, newest first", [Flags.Name, Flags.From, Flags.SourceHost, Flags.Bare],
        ExecuteAsync)
    {
        Examples = ["backups", "backups db --from sync", "backups --from all"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var isComplete = true;
        var hasOtherPlaces = false;
        var (points, exitCode) = await invocation.Jobs.CollectAsync<Row>(async job =>
        {
            var rows = new List<Row>();
            var origins = OriginsToList(invocation, job);
            hasOtherPlaces |= job.Parts.Any(part => !origins.Contains(part));
            foreach (var origin in origins)
            {
                // One destination that cannot be reached must not hide the others.
                isComplete &= await invocation.TryAsync(job.Name, async () => rows.AddRange(
                    from point in await invocation.Services.CatalogOf(job, origin).ListAsync(invocation.Cancel)
                    select new Row(
                        job.Name, origin.Name ?? Words.Of(origin.Kind), point.Id, point.Time, point.Size, point.Frames,
                        point.Copies, point.Flaw, point.IsSuspect)));
            }

            return rows;
        });
        if (!isComplete)
        {
            exitCode = ExitCode.Failure;
        }

        var nothingFound = hasOtherPlaces
            ? "nothing was found there. With --from all, the store and each copy are listed"
            : "no backups";
        var whenEmpty = exitCode == ExitCode.Success ? nothingFound : null;
        invocation.Print(
            new { Backups = points },
            () => invocation.Screen.WriteTable(
                ["JOB", "ID", "FRAMES", "SIZE", "TIME", "FROM"], points.Select(ToCells), whenEmpty));
        return exitCode;
    }

    /// <summary>Only <c>--from</c> may wake a device, or reach for the copy of a sync that is turned off.</summary>
    private static List<JobPart> OriginsToList(Invocation invocation, Job job)
    {
        var origins = invocation.Jobs.OriginsOf(job);
        if (invocation.Jobs.From is not null)
        {
            return origins;
        }

        foreach (var sync in job.Syncs.Where(origins.Contains))
        {
            if (sync.Disabled || sync.Controller is not null)
            {
                origins.Remove(sync);
                invocation.Log.Warning(
                    "{Job:l}: {Place:l} is not listed, because {Reason:l}. "
                    + "`vbackup backups -n {Job:l} --from {From:l}` lists it",
                    job.Name, job.PlaceOf(sync), sync.Disabled ? "its sync is off" : "its device may be asleep",
                    job.Name, sync.VerificationName);
            }
        }

        return origins;
    }

    private static Cell[] ToCells(Row point) =>
    [
        point.Job, point.Id,
        point switch
        {
            { Flaw: Flaw.Damaged } => new Cell($"{Words.List(point.Frames)} (damaged)".TrimStart(), Colour.Red),
            { Suspect: true } => new Cell($"{Words.List(point.Frames)} (under suspicion)".TrimStart(), Colour.Yellow),
            { Frames.Count: > 0 } => new Cell(Words.List(point.Frames)),
            _ => new Cell("-"),
        },
        point.Bytes is { } bytes ? Words.Size(bytes) : "-", Words.Time(point.Time), point.From,
    ];

    private sealed record Row(
        string Job, string From, string Id, DateTimeOffset Time, long? Bytes, IReadOnlyList<string> Frames,
        IReadOnlyList<string> Files, Flaw? Flaw, bool Suspect);
}
