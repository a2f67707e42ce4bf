using System.Text.Json;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Finds out whether a backup would only repeat the last one. It compares hashes of what the file system says about
/// each entry, rather than times with a clock, so that a wrong clock or another disk at the same path is a change too.
/// </summary>
internal sealed class ChangeDetector(SourceFinder sources, ProjectInspector projects, SecretResolver secrets)
{
    /// <summary>After this long a backup is made all the same, which also checks the store.</summary>
    private static readonly TimeSpan LongestPause = TimeSpan.FromDays(30);

    // File times are coarse. Two writes within one tick of the file system's clock leave the same time.
    private static readonly TimeSpan FineTick = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan CoarseTick = TimeSpan.FromSeconds(2);

    /// <summary>
    /// Whether a backup has the check, and can be judged by its files. A dump or a hook may bring data that no file
    /// shows beforehand.
    /// </summary>
    public static bool Watches(Job job, BackupPart part) =>
        part.Checks.Any(check => check.Abilities.ComparesWithLastBackup)
        && job.Dumps.Count == 0
        && !part.Setup.HasBeforeHooks;

    /// <summary>
    /// Whether the sources and the store are as the last backup left them, and no guard has an objection.
    /// </summary>
    public async Task<bool> IsUnchangedAsync(
        Job job, BackupPart part, JobState state, StepContext step, CancellationToken cancel)
    {
        var age = step.Clock.GetUtcNow() - state.LastSuccess(part);
        return Watches(job, part)
            && state is { Stamp: { } stamp, StoreHolds.IsEmpty: true }
            && age >= TimeSpan.Zero && age < LongestPause
            && stamp.Store == StampStore(job)
            && stamp.Sources == (await ScanAsync(job, part, step, cancel))?.Stamp
            && (job.StoreRoute is null || step.IsDryRun || await HasNewestAsync(job, part, state, step, cancel));
    }

    /// <summary>
    /// Stamps the sources before a backup reads them. Every write is then either in that backup, or changes the stamp.
    /// </summary>
    /// <returns>Null if the sources cannot be stamped.</returns>
    public async Task<string?> StampSourcesAsync(Job job, BackupPart part, StepContext step, CancellationToken cancel)
    {
        if (!Watches(job, part) || await ScanAsync(job, part, step, cancel) is not { } scan)
        {
            return null;
        }

        var tick = scan.NewestChange.Ticks % TimeSpan.TicksPerSecond == 0 ? CoarseTick : FineTick;
        var untilNextTick = scan.NewestChange + tick - step.Clock.GetUtcNow();
        await Task.Delay(TimeSpan.FromTicks(Math.Clamp(untilNextTick.Ticks, 0, tick.Ticks)), step.Clock, cancel);

        // A write through mmap moves a file's times only if its page has been flushed since the last such write.
        var folders = scan.Sources.Select(source => source.Directory).Where(Directory.Exists);
        var mounts = folders
            .SelectMany(folder => MountPoint.Within(folder).Select(mount => mount.Path).Prepend(folder));
        var files = scan.Sources.Where(source => source.IsFile).Select(source => source.Directory);
        await Task.WhenAll(
            mounts.Where(Directory.Exists).Concat(files).Select(path => Disk.FlushFileSystemAsync(path, cancel)));
        return scan.Stamp;
    }

    /// <summary>
    /// Stamps the backups in the store. vbackup's own notes there change without a backup, and are left out.
    /// </summary>
    public static string StampStore(Job job)
    {
        var stamp = new TreeStamp();
        var store = new SourceView("", Paths.Real(job.Store.Directory), [Store.MetadataFolder])
            .Without(job.SavedataFile);
        foreach (var (path, status) in store.Walk().Where(entry => entry.Status.IsFile))
        {
            stamp.Add(path.Bytes, status.Size);
        }

        return $"{stamp}";
    }

    /// <summary>Whether a remote repository lists the last backup. If not, the next backup says why.</summary>
    private async Task<bool> HasNewestAsync(
        Job job, BackupPart part, JobState state, StepContext step, CancellationToken cancel)
    {
        try
        {
            await secrets.ResolveAsync(part.Secrets, cancel);
            var points = await part.Module.Instance.ListAsync(job.Store, step, cancel);
            return points.Any(point => point.Id == state.NewestBackup);
        }
        catch (BackupException error)
        {
            step.Log.Debug("cannot list {Place:l}: {Cause:l}", job.PlaceOf(part), error.Message);
            return false;
        }
    }

    /// <returns>Null if a source is missing or cannot be read. The backup then says what is wrong.</returns>
    private async Task<Scan?> ScanAsync(Job job, BackupPart part, StepContext step, CancellationToken cancel)
    {
        try
        {
            var stamp = new TreeStamp();
            AddKeys(stamp, part);
            var project = job.Project is null ? null : await projects.ReadAsync(job, cancel);
            if (project is not null)
            {
                var manifest = await project.ManifestAsync(cancel);
                stamp.Add(JsonSerializer.Serialize(manifest, ProjectManifestJson.Default.ProjectManifest));
            }

            var views = await sources.ViewAsync(job, [.. project?.Sources ?? [], .. job.Sources], step, cancel);
            var newest = DateTimeOffset.UnixEpoch;
            foreach (var source in views)
            {
                var isExcluded = await part.Abilities.ExclusionsAsync(source, step, cancel);
                var newestInSource = AddSource(stamp, source, isExcluded, cancel);
                newest = newestInSource > newest ? newestInSource : newest;
            }

            return new Scan(views, $"{stamp}", newest);
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            step.Log.Debug("cannot tell whether {Job:l} has changed: {Cause:l}", job.Name, error.Message);
            return null;
        }
    }

    /// <summary>
    /// A key that is new, replaced or gone may not open the last backup. The secrets are not resolved for this, as
    /// that may run a command.
    /// </summary>
    private static void AddKeys(TreeStamp stamp, BackupPart part)
    {
        foreach (var secret in part.Secrets)
        {
            var file = secret.Kind == SecretKind.File ? FileStatus.Of(RawPath.From(Paths.Real(secret.Source))) : null;
            stamp.Add($"secret {secret.Source}", file?.Size ?? 0, file?.Changed.UtcTicks ?? 0);
        }

        foreach (var recipient in part.Abilities.KeyCheck?.Recipients ?? [])
        {
            stamp.Add($"recipient {recipient}");
        }
    }

    /// <returns>The latest change time among the source's entries.</returns>
    private static DateTimeOffset AddSource(
        TreeStamp stamp, SourceView source, Func<RawPath, bool>? isExcluded, CancellationToken cancel)
    {
        var root = source.Status ?? throw new BackupException($"{source.Directory} does not exist.");
        var newest = DateTimeOffset.UnixEpoch;
        var gate = new Lock();

        // vbackup's own work folders come and go at the top of a source, and move its times.
        stamp.Add($"{source.Name}/", (long)root.Inode, root.Mode, root.User, root.Group);
        source.VisitData(isExcluded, Add, cancel);
        return newest;

        void Add(RawPath path, FileStatus status)
        {
            stamp.Add(
                $"{source.Name}/{path.Bytes}",
                (long)status.Inode, status.Mode, status.Size, status.Modified.UtcTicks, status.Changed.UtcTicks);
            lock (gate)
            {
                newest = status.Changed > newest ? status.Changed : newest;
            }
        }
    }

    private sealed record Scan(IReadOnlyList<SourceView> Sources, string Stamp, DateTimeOffset NewestChange);
}
