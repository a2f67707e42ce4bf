using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Reads back a job's store or one of its remote copies, and records what follows from any damage there.
/// </summary>
internal sealed class Verifier(
    CatalogFactory catalogOf, SourceFinder sources, StateStore states,
    SecretResolver secrets)
{
    /// <summary>
    /// Looks for damage after a drill could not unpack the newest backup. The job's syncs come next, and must not
    /// spread any damage.
    /// </summary>
    public async Task LookForDamageAsync(Job job, BackupPart backup, StepContext step, CancellationToken cancel)
    {
        // A damaged archive was marked while the drill read it. A repository needs its own check to show damage.
        if (backup.Abilities.Repository is not null)
        {
            await VerifyAsync(job, backup, step, cancel);
        }

        await DiscountLostArchivesAsync(job, backup, cancel);
    }

    /// <returns>What was checked, in words.</returns>
    /// <exception cref="UnreachedException">No backup could be listed, and no damage was found.</exception>
    public async Task<string> VerifyAsync(Job job, JobPart origin, StepContext step, CancellationToken cancel)
    {
        var isReached = false;
        try
        {
            var checks = origin is SyncPart sync
                ? await ReadCopyAsync(job, sync, RequireAny, step, cancel)
                : await ReadStoreAsync(job, RequireAny, step, cancel);
            RecordDamage(job, origin, isDamaged: false);
            await DiscountLostArchivesAsync(job, origin, cancel);
            return checks;
        }
        catch (BackupException error) when (error.IsDamage)
        {
            // A repository's tool counts damaged snapshots as good ones,
            // so it must not prune until a check passes again.
            step.Warn("nothing is pruned there until `vbackup verify` passes");
            RecordDamage(job, origin, isDamaged: true);
            await step.FollowUpAsync(
                "tell which backups are damaged", () => FindDamagedAsync(job, origin, step, cancel));
            throw;
        }
        catch (Exception error) when (!isReached && step.Failures.Count == 0 && !cancel.IsCancellationRequested)
        {
            if (error is LostBackupsException && origin is BackupPart)
            {
                DiscountLostBackups(job, backups: []);
            }

            throw new UnreachedException(BackupException.Explain(error), error);
        }

        void RequireAny(IReadOnlyList<RestorePoint> points)
        {
            if (points.Count == 0)
            {
                MissingBackups.RequireNoneExpected(job, origin, states.Load(job));
                throw MissingBackups.NoneIn(job, origin);
            }

            isReached = true;
        }
    }

    private void RecordDamage(Job job, JobPart origin, bool isDamaged)
    {
        var state = states.Load(job);
        if (state.IsHeld(origin, HoldCause.Damaged) != isDamaged)
        {
            var hold = StandardHolds.Damaged(job.PlaceOf(origin));
            states.SaveAllButTimes(
                job, isDamaged ? state.WithHold(origin, hold) : state.WithoutHold(origin, hold.Cause));
        }
    }

    private async Task FindDamagedAsync(Job job, JobPart origin, StepContext step, CancellationToken cancel)
    {
        var damaged = new DamagedBackups(job, origin);
        if (origin is SyncPart sync)
        {
            var views = await sources.ViewAsync(job, sync, step, cancel);
            await catalogOf(job, sync).WithCopyAsync(sync, views, step, FindInCopyAsync, cancel);
        }
        else if (origin.Abilities.Repository is { } repository)
        {
            var snapshots = await repository.ListAsync(job.Store, step, cancel);
            await damaged.FindAsync(
                snapshots, snapshot => repository.ReadsBackAsync(job.Store, snapshot, step, cancel), step);
        }

        async Task<IRemoteCopy> FindInCopyAsync(IRemoteCopy copy, CancellationToken token)
        {
            await damaged.FindAsync(await copy.ListAsync(token), version => copy.ReadsBackAsync(version, token), step);
            return copy;
        }
    }

    private async Task DiscountLostArchivesAsync(Job job, JobPart origin, CancellationToken cancel)
    {
        if (origin.Abilities.Archives is not null)
        {
            DiscountLostBackups(job, await catalogOf(job, origin).ListAsync(cancel));
        }
    }

    /// <summary>
    /// If a frame's newest backup is damaged or missing, the frame's last run becomes that of its last intact backup.
    /// The state keeps the newest backup's id, by which the guards still know that the store was in use.
    /// </summary>
    private void DiscountLostBackups(Job job, IReadOnlyList<RestorePoint> backups)
    {
        var state = states.Load(job);
        var times = state.LastBackups;
        var isNewestMissing = MissingBackups.LacksNewest(backups, state);
        foreach (var (frame, time) in state.LastBackups)
        {
            var ofFrame = backups.Where(backup => backup.Frames.Contains(frame)).ToList();
            var isMissing = isNewestMissing && !ofFrame.Exists(backup => backup.Time >= time);
            if (isMissing || ofFrame is [{ Flaw: Flaw.Damaged }, ..])
            {
                times = ofFrame.Find(backup => backup.Flaw is null) is { } intact
                    ? times.SetItem(frame, intact.Time)
                    : times.Remove(frame);
            }
        }

        if (times != state.LastBackups)
        {
            states.Save(job, state with { LastBackups = times, NewestBackup = state.NewestBackup ?? backups[0].Id });
        }
    }

    private async Task<string> ReadStoreAsync(
        Job job, Action<IReadOnlyList<RestorePoint>> onListed, StepContext step, CancellationToken cancel)
    {
        var backup = job.Backup!;
        await secrets.ResolveAsync(backup.Secrets, cancel);
        var points = await backup.Module.Instance.ListAsync(job.Store, step, cancel);
        onListed(points);
        if (backup.Abilities.Verification is not { } verification)
        {
            throw new BackupException($"{backup.Type} cannot verify its backups. Try a restore with --restore-to.");
        }

        var checks = await verification.VerifyAsync(job.Store, step, cancel);
        new DamagedBackups(job, backup).Record([]);
        var state = states.Load(job);
        if (MissingBackups.LacksNewest(points, state))
        {
            step.Fail(
                $"the newest backup, {state.NewestBackup}, is missing. "
                + $"Put it back, or run `vbackup backup -n {job.Name} --force`");
        }

        return checks;
    }

    private async Task<string> ReadCopyAsync(
        Job job, SyncPart sync, Action<IReadOnlyList<RestorePoint>> onListed, StepContext step,
        CancellationToken cancel)
    {
        return await catalogOf(job, sync).WithCopyAsync(
            sync, await sources.ViewAsync(job, sync, step, cancel), step, ReadAsync, cancel);

        async Task<string> ReadAsync(IRemoteCopy copy, CancellationToken token)
        {
            if (RemoteRepository.In(copy, job, sync, step) is { } repository)
            {
                onListed(await copy.ListAsync(token));
                await secrets.ResolveAsync(job.Backup!.Secrets, token);
                return await repository.VerifyAsync(token);
            }

            var store = job.Backup is null ? null : new RemoteStore(job, copy, step);
            var points = await (store?.ListAsync(token) ?? copy.ListAsync(token));
            onListed(points);
            var damagedFiles = new List<string>();
            var checks = await (store?.VerifyAsync(damagedFiles, token) ?? copy.VerifyAsync(token));

            // A mirror's index records its damage, and learns when a sync has mended it.
            var damaged = copy.AsIndexedMirror() is not null
                ? []
                : points.Where(point => step.Failures.Count > 0 && point.Copies.All(damagedFiles.Contains));
            new DamagedBackups(job, sync).Record([.. damaged.Select(point => point.Id)]);
            return checks;
        }
    }
}
