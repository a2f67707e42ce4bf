using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Restoring;

namespace VBackup.Cli.Commands;

/// <summary>Settles the job, the origin and the restore point: from the flags, else by asking, else by the obvious default.</summary>
internal sealed class RestoreChooser(Invocation invocation, bool asks)
{
    public static string Place(Job job, Origin origin) =>
        origin == Origin.Backup ? job.Store.Directory : job.Sync!.Module.Instance.Route.Remote;

    public async Task<RestoreRequest> ChooseAsync(IReadOnlyList<JobEntry> entries, Origin? from, string? id)
    {
        var job = await ChooseJobAsync(entries);
        var catalog = new RestoreCatalog(invocation.Host, job);
        var origin = from ?? await ChooseOriginAsync(job, catalog, id);
        var points = await catalog.ListAsync(origin, invocation.Cancel);
        var point = catalog.Choose(points, origin, id);
        if (asks && id is null && points.Count > 1)
        {
            return new RestoreRequest(job, origin, await Prompts.ChooseAsync("Which restore point?", points, Label, invocation.Cancel));
        }

        return new RestoreRequest(job, origin, point) { IsJustLatest = points.Count > 1 && RestoreCatalog.MeansLatest(id) };
    }

    private static string Label(RestorePoint point) =>
        $"{point.Id}  {(point.Size is { } size ? Words.Size(size) : ""),7}  {Words.List(point.Frames)}";

    private async Task<Job> ChooseJobAsync(IReadOnlyList<JobEntry> entries)
    {
        var entry = entries switch
        {
            [] => throw new BackupException("there is no job to restore."),
            [var only] => only,
            _ when asks => await Prompts.ChooseAsync("Which job?", entries, Label, invocation.Cancel),
            [{ Error: { } error }, ..] => throw new BackupException(error),
            _ => throw new UsageException($"that names several jobs. Choose from: {Words.List(entries.Select(other => other.Name))}."),
        };
        return entry.Job ?? throw new BackupException(entry.Error!);

        static string Label(JobEntry entry) =>
            $"{entry.Name}  ({(entry.Job is { } job ? Words.List(job.Sources.Select(source => $"{source}")) : "broken")})";
    }

    private async Task<Origin> ChooseOriginAsync(Job job, RestoreCatalog catalog, string? id)
    {
        if (job.Backup is null || job.Sync is null)
        {
            return job.Backup is null ? Origin.Sync : Origin.Backup;
        }

        var local = (await catalog.ListAsync(Origin.Backup, invocation.Cancel)).Count;
        if (local == 0)
        {
            invocation.Log.Information("{Store:l} holds no backup, so the remote copy is used", job.Store.Directory);
            return Origin.Sync;
        }

        return asks && id is null
            ? await Prompts.ChooseAsync("From where?", [Origin.Backup, Origin.Sync], Label, invocation.Cancel)
            : Origin.Backup;

        string Label(Origin origin) =>
            origin == Origin.Backup ? $"local   {Place(job, origin)} ({Words.Count(local, "backup")})" : $"remote  {Place(job, origin)}";
    }
}
