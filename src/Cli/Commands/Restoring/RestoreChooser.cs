using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Cli.Commands.Restoring;

/// <summary>
/// Settles the job, the origin and the restore point: from the flags, else by asking, else by the obvious default.
/// </summary>
internal sealed class RestoreChooser(Invocation invocation, bool asks)
{
    public async Task<RestoreRequest> ChooseAsync(IReadOnlyList<JobEntry> entries, string? from, string? id)
    {
        var job = await ChooseJobAsync(entries);
        var origin = await ChooseOriginAsync(job, from, id);
        var catalog = invocation.Services.CatalogOf(job, origin, invocation.Get(Flags.DryRun));
        var points = await catalog.ListAsync(invocation.Cancel);
        id = catalog.Selector.CurrentId(id);
        if (asks && id is null && (points.Count > 1 || points.Any(DoubtfulBackups.IsDoubtful)))
        {
            // The prompt starts on the first entry, which must be neither damaged nor under suspicion.
            List<RestorePoint> trustedFirst = [.. points.OrderBy(DoubtfulBackups.IsDoubtful)];
            var picked = await Prompts.ChooseAsync("Which restore point?", trustedFirst, Label, invocation.Cancel);
            return new RestoreRequest(job, origin, picked);
        }

        // What is left of a damaged mirror may be fetched to another folder without being named.
        var salvages = invocation.Get(Flags.RestoreTo) is not null
            && points is [{ Flaw: Flaw.Damaged, IsSuspect: false }];
        var point = salvages ? catalog.Selector.Choose(points, id) : catalog.Selector.ChooseTrusted(points, id);
        var newer = RestorePointSelector.MeansLatest(id) && points[0] != point ? points[0] : null;
        if (newer is { Flaw: Flaw.Partial })
        {
            invocation.Log.Warning(
                "{Partial:l} is newer, but partial. To restore that one, name it with --backup.", newer.Id);
        }

        return new RestoreRequest(job, origin, point)
        {
            IsJustLatest = points.Count > 1 && RestorePointSelector.MeansLatest(id),
            PassedOver = newer is not null && DoubtfulBackups.IsDoubtful(newer) ? newer : null,
        };
    }

    private static string Label(RestorePoint point) =>
        $"{point.Id}  {(point.Size is { } size ? Words.Size(size) : ""),7}  "
        + (point.Frames.Count > 0 ? Words.List(point.Frames) : Words.Time(point.Time))
        + (point.Flaw == Flaw.Damaged ? "  (damaged)" : "")
        + (point.IsSuspect ? "  (under suspicion)" : "");

    private async Task<Job> ChooseJobAsync(IReadOnlyList<JobEntry> entries)
    {
        var entry = entries switch
        {
            [] => throw new BackupException("there is no job to restore."),
            [var only] => only,
            _ when asks => await Prompts.ChooseAsync("Which job?", entries, Label, invocation.Cancel),
            [{ Error: { } error }, ..] => throw new BackupException(error),
            _ => throw new UsageException(
                $"that names several jobs. Choose from: {Words.List(entries.Select(other => other.Name))}."),
        };
        return entry.RequireJob();

        static string Label(JobEntry entry) =>
            $"{entry.Name}  ({(entry.Job is { } job ? Words.List(job.Subjects) : "broken")})";
    }

    private async Task<JobPart> ChooseOriginAsync(Job job, string? from, string? id)
    {
        List<JobPart> origins = [.. from is null ? job.Parts : BackupCatalog.Origins(job, from)];
        var local = origins is [BackupPart backup, _, ..] ? await ListStoreAsync(job, backup) : null;
        if (local is [])
        {
            invocation.Log.Information("{Store:l} holds no backup, so the remote copy is used", job.Store.Directory);
            origins.RemoveAt(0);
        }
        else if (local is not null && RestorePointSelector.MeansLatest(id)
            && await FindBetterCopyAsync(job, local) is { } copy)
        {
            invocation.Log.Warning(
                "the backups in {Store:l} are under suspicion, because {Copy:l} holds other data, "
                + "so that copy is preferred",
                job.Store.Directory, job.PlaceOf(copy));
            origins = [copy, .. origins.Except([copy])];
        }

        if (origins.Count == 0)
        {
            throw BackupCatalog.NoOrigin(job, from!);
        }

        if (asks && id is null && origins.Count > 1)
        {
            return await Prompts.ChooseAsync("From where?", origins, Label, invocation.Cancel);
        }

        return origins[0];

        string Label(JobPart origin) => origin is BackupPart
            ? $"local   {job.PlaceOf(origin)} ({Words.Count(local!.Count, "backup")})"
            : $"remote  {job.PlaceOf(origin)}{(origin.Name is null ? "" : $" ({origin.Name})")}";
    }

    /// <summary>A store that is lost counts as empty here, because the job has a copy to restore from.</summary>
    private async Task<IReadOnlyList<RestorePoint>> ListStoreAsync(Job job, BackupPart backup)
    {
        try
        {
            return await invocation.Services.CatalogOf(job, backup).ListAsync(invocation.Cancel);
        }
        catch (LostBackupsException)
        {
            invocation.Log.Warning(
                "{Store:l} is gone or empty, but it held backups. If its disk is only not mounted, "
                + "it may have a newer backup than the copy",
                job.Store.Directory);
            return [];
        }
    }

    /// <summary>
    /// The sync whose copy is to be preferred to a store that was filled on a new machine. Null if the store is fine.
    /// </summary>
    private async Task<SyncPart?> FindBetterCopyAsync(Job job, IReadOnlyList<RestorePoint> local)
    {
        foreach (var sync in job.Syncs)
        {
            var catalog = invocation.Services.CatalogOf(job, sync, invocation.Get(Flags.DryRun));
            try
            {
                var isBetter = local.All(point => point.IsSuspect)
                    ? (await catalog.ListAsync(invocation.Cancel)).Any(point => !point.IsSuspect)
                    : await catalog.IsUnlikeStoreAsync(invocation.Cancel);
                if (isBetter)
                {
                    return sync;
                }
            }
            catch (Exception error) when (!invocation.Cancel.IsCancellationRequested)
            {
                invocation.Log.Warning(
                    "cannot tell whether {Copy:l} holds better backups than the store: {Cause:l}", job.PlaceOf(sync),
                    BackupException.Explain(error));
            }
        }

        return null;
    }
}
