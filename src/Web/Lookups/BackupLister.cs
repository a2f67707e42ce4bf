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

/// <summary>Lists a job's restore points, and hands out its archives.</summary>
internal sealed class BackupLister(Settings settings, SecretMask mask, Func<IRunScope> newScope)
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(1);

    // A listing may start a tool, so a few tabs or a busy script must not start dozens.
    private static readonly SemaphoreSlim Turns = new(2);

    /// <summary>As <c>--from</c> takes it.</summary>
    public static string NameOf(JobPart origin) => origin.Name ?? Words.Of(origin.Kind);

    /// <summary>It wakes no device.</summary>
    /// <param name="from">By default the store, or the first sync of a job that has none.</param>
    public async Task<IReadOnlyList<RestorePointView>> ListAsync(JobView view, string? from, CancellationToken cancel)
    {
        var job = JobOf(view);
        var origin = (from is null ? job.Parts : BackupCatalog.Origins(job, from)).FirstOrDefault()
            ?? throw RefusalException.NotFound($"{job.Name} has no \"{from}\". Choose from: {Words.List(job.Parts.Select(NameOf))}.");
        string[] common = ["restore", "--config", settings.BaseFile!, "--name", job.Name];
        string[] place = origin is SyncPart ? ["--from", NameOf(origin)] : [];
        return
        [
            .. from point in await PointsAsync(job, origin, cancel)
               select new RestorePointView(
                   point.Id, NameOf(origin), point.Time, point.Size, point.Frames, point.Flaw, point.IsSuspect,
                   $"{new Tool("vbackup").Call([.. common, .. place, "--backup", point.Id])}",
                   HoldsArchives(origin) && point.Flaw != Flaw.Damaged ? Links.Download(job.Name, point.Id) : null),
        ];
    }

    /// <summary>The id only picks among the restore points. An open archive stays readable, even if it is pruned meanwhile.</summary>
    public async Task<FileStream> OpenAsync(JobView view, string id, CancellationToken cancel)
    {
        var job = JobOf(view);
        if (job.Backup is not { Instance: IFileBasedBackup archives } backup)
        {
            throw RefusalException.NotFound($"{job.Name} keeps no archives in a store. `vbackup restore --restore-to` gets its files.");
        }

        var point = (await PointsAsync(job, backup, cancel)).FirstOrDefault(point => point.Id == id)
            ?? throw RefusalException.NotFound($"{job.Name} has no such restore point. It may have been pruned.");
        var file = point.Copies.Except(await archives.FindAlteredAsync(job.Store, cancel))
            .Select(copy => Path.Join(job.Store.Directory, copy))
            .FirstOrDefault(path => FileStatus.Of(RawPath.From(path)) is { IsFile: true })
            ?? throw new RefusalException(StatusCodes.Status409Conflict, "this archive is damaged, or is no plain file. Choose another.");
        return new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
    }

    private static bool HoldsArchives(JobPart origin) => origin is BackupPart { Instance: IFileBasedBackup };

    private static Job JobOf(JobView view) =>
        view.JobStatus.Entry.Job ?? throw new RefusalException(StatusCodes.Status409Conflict, view.Reason);

    private async Task<IReadOnlyList<RestorePoint>> PointsAsync(Job job, JobPart origin, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeLimit);
        var turn = HoldsArchives(origin) ? null : Turns;
        await (turn?.WaitAsync(cancel) ?? Task.CompletedTask);
        try
        {
            await using var scope = newScope();
            return await scope.ListBackupsAsync(job, origin, limit.Token);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested ? "it did not answer in time." : BackupException.Explain(error);
            throw new RefusalException(StatusCodes.Status502BadGateway, mask.Apply($"cannot list {job.PlaceOf(origin)}: {cause}"));
        }
        finally
        {
            turn?.Release();
        }
    }
}
