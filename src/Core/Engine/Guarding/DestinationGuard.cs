using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Reads a sync's destination. If this machine has no record of the destination, it also compares what is there with
/// the job's data. It changes nothing.
/// </summary>
internal sealed class DestinationGuard(SecretResolver secrets, Job job, SyncPart part, StepContext step)
{
    /// <summary>
    /// Whether to fetch an archive that is to be adopted, in order to try the job's key on that archive.
    /// </summary>
    public bool TriesKey { get; init; } = !step.IsDryRun;

    private IFileBasedBackup? Archives => job.Backup?.Abilities.Archives;

    public static bool AwaitsComparison(JobState state, SyncPart sync) =>
        state.Find(sync) is null || state.IsHeld(sync, HoldCause.NotCompared)
        || state.IsHeld(sync, HoldCause.StoreLost);

    /// <summary>
    /// The rules that compare the job's newest backup with a baseline.
    /// Null if the guards have no record of that backup.
    /// </summary>
    public static SourceRules? RulesForStore(Job job, JobState state) => state.Baselines is { Last: var last }
        ? new SourceRules(last, name => name.Length == 0 ? "the job's data" : $"\"{name}\"")
        {
            AllowsEmpty = job.AllowEmpty,
            RestoredAt = state.LastRestore,
        }
        : null;

    /// <param name="rules">
    /// The rules that compare the data to be sent with a baseline. Null if that data is not known.
    /// </param>
    public async Task<DestinationReport> ExamineAsync(
        SyncSubject subject, JobState state, SourceRules? rules, CancellationToken cancel)
    {
        // A mirrored repository cannot age out file by file. A backup adopts it whole.
        var isRepositoryMirror = part.IsMirror && job.Backup is not null && Archives is null;
        var compares = AwaitsComparison(state, part) && rules is not null && !isRepositoryMirror;
        var lists = part.IsMirror && (compares || Archives is not null || step.IsDryRun);
        if (part.Route.Pulls || !(compares || lists))
        {
            return new DestinationReport();
        }

        step.Progress("connecting");
        await using var copy = await part.Module.Instance.OpenAsync(subject, step, cancel);
        var report = lists ? await ListAsync(copy, cancel) : new DestinationReport();
        if (!compares || (lists && report.Files is null or []))
        {
            return report;
        }

        if (await ReadHistoryAsync(copy, report, state, cancel) is not { } history)
        {
            return report;
        }

        var holds = Compare(history, rules!);
        if (!holds.Exists(hold => hold.Cause == HoldCause.UnlikeCopy)
            && await CheckKeyAsync(copy, history, state, cancel) is { } keyHold)
        {
            holds = holds.Add(keyHold);
        }

        return report with
        {
            IsAdopted = MayAdopt(report, subject),
            NewHolds = holds,
            SuspectPeriods = history.SuspectPeriods,
        };
    }

    /// <summary>
    /// Returns a hold if the job's key does not open the destination's newest archive, because adopted archives must
    /// not age out under a wrong key. A restore since that archive was made has already proved the key.
    /// </summary>
    private async Task<Hold?> CheckKeyAsync(
        IRemoteCopy copy, CopyHistory history, JobState state, CancellationToken cancel)
    {
        if (job.Backup is not { Abilities.KeyCheck: { } module } backup
            || history is not { NewestArchive: { } archive, Version: { } version })
        {
            return null;
        }

        if (!TriesKey || state.LastRestore > archive.Time || !module.MayBeEncrypted(archive))
        {
            return null;
        }

        await secrets.ResolveAsync(backup.Secrets, cancel);
        var store = job.Store with { Directory = step.Workspace.NewDirectory("archive") };
        try
        {
            await copy.FetchAsync(version, new Extraction([archive.Copies[0]], store.Directory), cancel);
            return await module.OpensAsync(store, archive, history.Recipients, step, cancel)
                ? null
                : new Hold(
                    HoldCause.KeyChanged,
                    $"the job's key has changed since the backup {archive.Id} in {part.Route.Remote}");
        }
        catch (Exception error) when (error is BackupException or IOException)
        {
            step.Log.Debug("{Problem:l}", error.Message);
            return new Hold(
                HoldCause.KeyChanged,
                $"the backup {archive.Id} in {part.Route.Remote} could not be fetched to try the job's key");
        }
        finally
        {
            FileTree.Delete(store.Directory);
        }
    }

    private async Task<DestinationReport> ListAsync(IRemoteCopy copy, CancellationToken cancel)
    {
        if (await copy.ListFilesAsync(version: null, cancel) is not { } listed)
        {
            return new DestinationReport();
        }

        var ofOtherJobs = part.ForeignPaths.Where(folder => folder.Length > 0).ToList();
        var files = listed.Where(file => ofOtherJobs.TrueForAll(folder => Paths.Below(folder, file.Path) is null))
            .ToList();
        var damaged = files.Where(file => file.IsDamaged).Select(file => file.Path).ToHashSet();
        var archives = (Archives?.Recognize(job.Store, files) ?? [])
            .Select(point => point.Flaw is null && point.Copies.All(damaged.Contains)
                ? point with { Flaw = Flaw.Damaged }
                : point);
        return new DestinationReport { Files = files, Archives = [.. archives] };
    }

    private async Task<CopyHistory?> ReadHistoryAsync(
        IRemoteCopy copy, DestinationReport report, JobState state, CancellationToken cancel)
    {
        if (job.Backup is not { } backup)
        {
            return report.Files is { } files
                ? new CopyHistory(StoredBaselines.OfFiles(files, time: null))
                : await CopyHistory.OfSourcesAsync(copy, cancel);
        }

        var stored = Archives is null ? [] : await backup.Module.Instance.ListAsync(job.Store, step, cancel);
        var local = stored.Select(point => point.Id).Append(state.NewestBackup ?? "").ToHashSet();
        return await CopyHistory.OfStoreAsync(
            job, copy, report.Files, local, state.LastSuccess(part) is not null, step, cancel);
    }

    /// <summary>
    /// Whether all files at the destination are accounted for. Versions and archives age out by a rule, but any other
    /// file that the sending side lacks may be the last copy of its data.
    /// </summary>
    private static bool MayAdopt(DestinationReport report, SyncSubject subject)
    {
        if (report.Files is not { } files)
        {
            return true;
        }

        var archives = report.Archives.SelectMany(point => point.Copies).ToHashSet();
        return subject.IsStore
            && files.All(file => archives.Contains(CopyRetention.ArchiveOf(file.Path))
                || MirrorPlan.IsOnSendingSide(subject, file.Path));
    }

    private ImmutableList<Hold> Compare(CopyHistory history, SourceRules rules)
    {
        // The suspicion of an inherited hold was about the earlier machine's sources.
        var holds = history.Holds.Where(hold => hold.Cause != HoldCause.UnlikeCopy)
            .Select(hold => hold with { Suspicion = null });
        if (history.Trusted is not { } trusted || rules.CompareWithCopy(trusted, part.Route.Remote) is not { } finding)
        {
            return [.. holds];
        }

        var hold = job.Backup is null
            ? HoldRules.HoldAll(finding, rules.Now.Time, roundsTimes: !part.IsMirror)
            : new Hold(finding.Cause, finding.Reason)
            {
                Backups = history.Backups,
                Suspicion = new Suspicion(trusted.Time, trusted),
            };
        return [.. holds, hold];
    }
}
