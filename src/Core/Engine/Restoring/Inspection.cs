using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Reads back a job's store, or one of its remote copies, and records what follows from damage there.</summary>
internal sealed class Inspection(Host host, Job job, JobPart origin)
{
    private readonly BackupCatalog _catalog = new(host, job, origin);

    private string Place => job.PlaceOf(origin);

    /// <summary>Reads everything back, as a step of its own.</summary>
    public Task RunAsync(CancellationToken cancel) => new StepRunner(host).RunAsync(
        new StepId(job.Name, StepKind.Verify, origin.VerificationName),
        [],
        async step => new StepSummary($"{await CheckAndRecordAsync(step, cancel)} in {Place}"),
        cancel);

    /// <summary>A repository's tool counts damaged snapshots as good ones, so it must not prune until a check passes again.</summary>
    public async Task<string> CheckAndRecordAsync(StepContext step, CancellationToken cancel)
    {
        try
        {
            var checks = await CheckAsync(step, cancel);
            Record(isDamaged: false);
            await DiscountDamagedAsync(cancel);
            return checks;
        }
        catch (BackupException error) when (error.IsDamage)
        {
            step.Warn("nothing is pruned there until `vbackup verify` passes");
            Record(isDamaged: true);
            throw;
        }

        void Record(bool isDamaged)
        {
            var state = host.States.Load(job);
            if (state.IsHeld(origin, HoldCause.Damaged) != isDamaged)
            {
                host.States.SaveAllButTimes(
                    job, isDamaged ? state.WithHold(origin, StandardHolds.Damaged(Place)) : state.WithoutHold(origin, HoldCause.Damaged));
            }
        }
    }

    /// <summary>A frame whose newest archive is known to be damaged goes back to its last intact one, and is due by that.</summary>
    public async Task DiscountDamagedAsync(CancellationToken cancel)
    {
        var points = origin is BackupPart { Module.Instance: IFileBasedBackup } ? await _catalog.ListAsync(cancel) : [];
        var state = host.States.Load(job);
        var times = state.LastBackups;
        foreach (var frame in times.Keys)
        {
            if (points.Where(point => point.Frames.Contains(frame)).ToList() is [{ Flaw: Flaw.Damaged }, .. var older])
            {
                times = older.Find(point => point.Flaw is null) is { } intact ? times.SetItem(frame, intact.Time) : times.Remove(frame);
            }
        }

        if (times != state.LastBackups)
        {
            host.States.Save(job, state with { LastBackups = times, NewestBackup = state.NewestBackup ?? points[0].Id });
        }
    }

    private async Task<string> CheckAsync(StepContext step, CancellationToken cancel)
    {
        if (origin is SyncPart sync)
        {
            var sources = await host.Sources.ViewAsync(job, sync, step, cancel);
            return await _catalog.WithCopyAsync(sync, sources, step, (copy, token) => CheckCopyAsync(copy, step, token), cancel);
        }

        await host.Secrets.ResolveAsync(origin.Secrets, cancel);
        _catalog.Choose(await job.Backup!.Module.Instance.ListAsync(job.Store, step, cancel), id: null);
        return job.Backup.Module.Instance is IVerifiableBackup verifiable
            ? await verifiable.VerifyAsync(job.Store, step, cancel)
            : throw new BackupException($"{job.Backup.Module.Type} cannot verify its backups. Try a restore with --restore-to.");
    }

    private async Task<string> CheckCopyAsync(IRemoteCopy copy, StepContext step, CancellationToken cancel)
    {
        _catalog.Choose(await copy.ListAsync(cancel), id: null);
        return await (job.Backup is null ? copy.VerifyAsync(cancel) : new RemoteStore(job, copy, step).VerifyAsync(cancel));
    }
}
