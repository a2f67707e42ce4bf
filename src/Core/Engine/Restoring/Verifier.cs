using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Reads back a job's store or one of its remote copies, and records what follows from any damage there.
/// </summary>
internal sealed class Verifier(
    StepRunner steps, CatalogFactory catalogOf, SourceFinder sources, StateStore states,
    SecretResolver secrets, TimeProvider clock)
{
    /// <summary>Verifies several jobs, in a step for each store and each copy.</summary>
    /// <param name="originsOf">Chooses the parts of a job whose backups are read.</param>
    public async Task RunAsync(
        IEnumerable<JobEntry> jobs, Func<Job, IEnumerable<JobPart>> originsOf, CancellationToken cancel)
    {
        var hasResults = false;
        foreach (var entry in jobs)
        {
            if (entry.Job is not { } job)
            {
                steps.Publish(
                    new StepId(entry.Name, StepKind.Config).Ends(Outcome.Failed, entry.Error!, clock.GetUtcNow()));
                hasResults = true;
                continue;
            }

            // The place that a sync pulls from holds the original, not a copy.
            foreach (var origin in originsOf(job).Where(part => part is not SyncPart { Route.Pulls: true }))
            {
                cancel.ThrowIfCancellationRequested();
                await steps.RunAsync(
                    new StepId(job.Name, StepKind.Verify, origin.VerificationName),
                    async (step, _) => new StepSummary(
                        $"{await VerifyAsync(job, origin, step, cancel)} in {job.PlaceOf(origin)}"),
                    cancel);
                hasResults = true;
            }
        }

        if (!hasResults)
        {
            throw new UsageException("there is nothing to verify there. `vbackup list` shows the jobs.");
        }
    }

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

        await DiscountDamagedArchivesAsync(job, backup, cancel);
    }

    /// <returns>What was checked, in words.</returns>
    private async Task<string> VerifyAsync(Job job, JobPart origin, StepContext step, CancellationToken cancel)
    {
        try
        {
            var checks = origin is SyncPart sync
                ? await ReadCopyAsync(job, sync, step, cancel)
                : await ReadStoreAsync(job, step, cancel);
            RecordDamage(job, origin, isDamaged: false);
            await DiscountDamagedArchivesAsync(job, origin, cancel);
            return checks;
        }
        catch (BackupException error) when (error.IsDamage)
        {
            // A repository's tool counts damaged snapshots as good ones,
            // so it must not prune until a check passes again.
            step.Warn("nothing is pruned there until `vbackup verify` passes");
            RecordDamage(job, origin, isDamaged: true);
            throw;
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

    /// <summary>
    /// If a frame's newest archive is known to be damaged,
    /// the frame's last run becomes that of its last intact archive.
    /// </summary>
    private async Task DiscountDamagedArchivesAsync(Job job, JobPart origin, CancellationToken cancel)
    {
        var backups = origin.Abilities.Archives is null ? [] : await catalogOf(job, origin).ListAsync(cancel);
        var state = states.Load(job);
        var times = state.LastBackups;
        foreach (var frame in times.Keys)
        {
            if (backups.Where(backup => backup.Frames.Contains(frame)).ToList()
                is [{ Flaw: Flaw.Damaged }, .. var older])
            {
                times = older.Find(backup => backup.Flaw is null) is { } intact
                    ? times.SetItem(frame, intact.Time)
                    : times.Remove(frame);
            }
        }

        if (times != state.LastBackups)
        {
            states.Save(job, state with { LastBackups = times, NewestBackup = state.NewestBackup ?? backups[0].Id });
        }
    }

    private async Task<string> ReadStoreAsync(Job job, StepContext step, CancellationToken cancel)
    {
        var backup = job.Backup!;
        await secrets.ResolveAsync(backup.Secrets, cancel);
        catalogOf(job, backup).RequireAny(await backup.Module.Instance.ListAsync(job.Store, step, cancel));
        if (backup.Abilities.Verification is not { } verification)
        {
            throw new BackupException($"{backup.Type} cannot verify its backups. Try a restore with --restore-to.");
        }

        return await verification.VerifyAsync(job.Store, step, cancel);
    }

    private async Task<string> ReadCopyAsync(Job job, SyncPart sync, StepContext step, CancellationToken cancel)
    {
        var catalog = catalogOf(job, sync);
        return await catalog.WithCopyAsync(
            sync, await sources.ViewAsync(job, sync, step, cancel), step, ReadAsync, cancel);

        async Task<string> ReadAsync(IRemoteCopy copy, CancellationToken token)
        {
            catalog.RequireAny(await copy.ListAsync(token));
            return job.Backup is null
                ? await copy.VerifyAsync(token)
                : await new RemoteStore(job, copy, step).VerifyAsync(token);
        }
    }
}
