using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Tools;
using VBackup.Service.Running;
using VBackup.Web.Http;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>Lists a job's backups, and opens its archives for download.</summary>
internal sealed class BackupLister(Settings settings, SecretMask mask, Func<IRunScope> newScope)
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(1);

    // A listing may start a tool. The limit keeps a few tabs or a busy script from starting dozens of tools.
    private static readonly SemaphoreSlim ToolListings = new(2);

    /// <summary>The name of a store or copy, as <c>--from</c> takes it.</summary>
    public static string NameOf(JobPart origin) => origin.Name ?? Words.Of(origin.Kind);

    /// <summary>Lists the backups in one store or copy, without waking a device.</summary>
    /// <param name="from">
    /// The store or copy to list. Null means the job's store, or its first copy if the job has no store.
    /// </param>
    public async Task<IReadOnlyList<RestorePointView>> ListAsync(JobView view, string? from, CancellationToken cancel)
    {
        var job = JobOf(view);
        var origins = from is null ? job.Parts : BackupCatalog.Origins(job, from);
        var origin = origins.FirstOrDefault() ?? throw RefusalException.NotFound(
            $"{job.Name} has no \"{from}\". Choose from: {Words.List(job.Parts.Select(NameOf))}.");
        var points = await ListPointsAsync(job, origin, cancel);
        return [.. points.Select(point => ViewOf(point, job, origin))];
    }

    /// <summary>
    /// Opens an archive of the store. The id only picks from the list of backups, and never becomes a path.
    /// An open archive stays readable even if it is pruned meanwhile.
    /// </summary>
    public async Task<FileStream> OpenAsync(JobView view, string id, CancellationToken cancel)
    {
        var job = JobOf(view);
        if (job.Backup is not { Abilities.Archives: { } archives } backup)
        {
            throw RefusalException.NotFound(
                $"{job.Name} keeps no archives in a store. `vbackup restore --restore-to` gets its files.");
        }

        var points = await ListPointsAsync(job, backup, cancel);
        var point = points.FirstOrDefault(point => point.Id == id)
            ?? throw RefusalException.NotFound($"{job.Name} has no such restore point. It may have been pruned.");
        var alteredCopies = await archives.FindAlteredAsync(job.Store, cancel);
        var file = point.Copies.Except(alteredCopies)
            .Select(copy => Path.Join(job.Store.Directory, copy))
            .FirstOrDefault(path => FileStatus.Of(RawPath.From(path)) is { IsFile: true });
        if (file is null)
        {
            throw new RefusalException(
                StatusCodes.Status409Conflict, "this archive is damaged, or is no plain file. Choose another.");
        }

        return new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
    }

    private static bool IsArchiveStore(JobPart origin) => origin is BackupPart { Abilities.Archives: not null };

    private static Job JobOf(JobView view) =>
        view.JobStatus.Entry.Job ?? throw new RefusalException(StatusCodes.Status409Conflict, view.Reason);

    private RestorePointView ViewOf(RestorePoint point, Job job, JobPart origin)
    {
        string[] fromFlag = origin is SyncPart ? ["--from", NameOf(origin)] : [];
        var restoreCommand = new Tool("vbackup").Call(
            ["restore", "--config", settings.BaseFile!, "--name", job.Name, .. fromFlag, "--backup", point.Id]);
        var canDownload = IsArchiveStore(origin) && point.Flaw != Flaw.Damaged;
        return new RestorePointView(
            point.Id, NameOf(origin), point.Time, point.Size, point.Frames, point.Flaw, point.IsSuspect,
            $"{restoreCommand}", canDownload ? Links.Download(job.Name, point.Id) : null);
    }

    private async Task<IReadOnlyList<RestorePoint>> ListPointsAsync(Job job, JobPart origin, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeLimit);
        var mayStartTool = !IsArchiveStore(origin);
        if (mayStartTool)
        {
            await ToolListings.WaitAsync(cancel);
        }

        try
        {
            await using var scope = newScope();
            return await scope.ListBackupsAsync(job, origin, limit.Token);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested ? "it did not answer in time." : BackupException.Explain(error);
            var message = mask.Apply($"cannot list {job.PlaceOf(origin)}: {cause}");
            throw new RefusalException(StatusCodes.Status502BadGateway, message);
        }
        finally
        {
            if (mayStartTool)
            {
                ToolListings.Release();
            }
        }
    }
}
