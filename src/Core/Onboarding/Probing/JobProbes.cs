using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Repositories;

namespace VBackup.Core.Onboarding.Probing;

/// <summary>
/// Tries what a job's steps depend on. It runs no hook, wakes no device, stops no container and changes no store.
/// At the destination of a mirror it writes one small file, and removes that again.
/// </summary>
internal sealed class JobProbes(
    Settings settings,
    Func<RunRequest, DryRun> newDryRun,
    CatalogFactory catalogOf,
    StepContextFactory contexts,
    SecretResolver secrets,
    JobEntry entry)
{
    private readonly Job _job = entry.RequireJob();

    /// <summary>Probes the backup and each sync, except those that are turned off.</summary>
    public async Task<List<Probe>> RunAsync(CancellationToken cancel)
    {
        // A dry run finds the missing tools, sources and containers.
        var request = new RunRequest(Operation.Run) { Force = true, Manual = ManualJobs.Included };
        var previews = await newDryRun(request).PreviewAsync([entry], cancel);
        var probes = new List<Probe>();
        foreach (var part in _job.Parts.Where(part => !_job.Disabled && !part.Disabled && part.Frames.Count > 0))
        {
            var preview = previews.First(step => step.Step == part.Kind && step.Name == part.Name);
            var waitsForBackup = part is SyncPart
                && previews.Any(step => step is { Step: StepKind.Backup, Would: PredictedOutcome.Fail });
            var failsWithBackup = waitsForBackup && preview.Would == PredictedOutcome.Fail;
            probes.Add(await ProbeAsync(part, failsWithBackup ? null : preview, cancel));
        }

        return probes;
    }

    /// <param name="preview">The result of the dry run. Null if the dry run says nothing about this part.</param>
    private async Task<Probe> ProbeAsync(JobPart part, StepPreview? preview, CancellationToken cancel)
    {
        var subject = $"{_job.Name} {StepId.Label(part.Kind, part.Name)}";
        if (preview is { Would: not PredictedOutcome.Run })
        {
            return new Probe(
                subject,
                preview.Would == PredictedOutcome.Fail ? ProbeOutcome.Failed : ProbeOutcome.Unknown,
                preview.Reason);
        }

        var trouble = preview?.Actions.FirstOrDefault(
            action => action.StartsWith(DryRun.FailsUnlessHookPrefix, StringComparison.Ordinal));
        var probe = trouble is not null
            ? new Probe(subject, ProbeOutcome.Failed, trouble[DryRun.FailsUnlessHookPrefix.Length..])
            : await Probe.TryAsync(subject, limit => ResolveSecretsAsync(part, limit), cancel);
        if (probe.Outcome == ProbeOutcome.Ok)
        {
            probe = part is SyncPart sync
                ? await ProbeCopyAsync(subject, sync, cancel)
                : await Probe.TryAsync(subject, limit => TryBackupAsync((BackupPart)part, limit), cancel);
        }

        return part.Setup.HasBeforeHooks ? probe.Excused("A before hook may mend that; none was run.") : probe;
    }

    private async Task<string> ResolveSecretsAsync(JobPart part, CancellationToken cancel)
    {
        await secrets.ResolveAsync(_job.SecretsOf(part), cancel);
        return "its secrets can be read";
    }

    private async Task<Probe> ProbeCopyAsync(string subject, SyncPart sync, CancellationToken cancel)
    {
        var probe = await Probe.TryAsync(subject, limit => ListAsync(sync, limit), cancel);
        if (probe.Outcome == ProbeOutcome.Ok && sync is { IsMirror: true, Route.Pulls: false })
        {
            var trial = await Probe.TryAsync(subject, limit => TryWritingAsync(sync, probe.Message, limit), cancel);
            return trial.Advising("A sync has to write, replace and delete files there.");
        }

        return sync switch
        {
            { Controller.Abilities.Waking: not null } =>
                probe.Excused("Its device was not woken. Turn it on, and try again."),
            { Route.LocalDirectory: null } =>
                probe.Advising("Check that the server is on, and its address and login in the job's file."),
            _ => probe,
        };
    }

    private async Task<string> TryWritingAsync(SyncPart sync, string listing, CancellationToken cancel)
    {
        await using var step = contexts.Create(new StepId(_job.Name, StepKind.Sync));
        var sources = _job.Backup is null ? _job.Store.Sources : [SourceFinder.ViewStore(_job)];
        return await catalogOf(_job, sync, isDryRun: true).WithCopyAsync(sync, sources, step, TryAsync, cancel);

        async Task<string> TryAsync(IRemoteCopy copy, CancellationToken token)
        {
            if (copy.AsWriteTrial() is not { } trial)
            {
                return listing;
            }

            var refusesModes = await trial.TryWritingAsync(token);
            return $"{listing}; a trial upload works"
                + (refusesModes ? $", but the destination {RefusedModes.Explanation}" : "");
        }
    }

    private async Task<string> TryBackupAsync(BackupPart backup, CancellationToken cancel)
    {
        RequireWritable(settings.StateDirectory, "save_dir");
        RequireWritable(_job.Store.Directory, "backup_path");
        var listing = await ListAsync(backup, cancel);
        var isNewRepository =
            backup.Abilities.Repository is { Route: null }
            && !File.Exists(Path.Join(_job.Store.Directory, RepositoryBackup.IdentityFile));

        if (backup.Abilities.Archives is null && !isNewRepository)
        {
            return listing;
        }

        // Listing archives or a new repository needs neither the tool nor the key, so only a trial backup tests those.
        var trial = await TrySampleAsync(backup, cancel);
        return $"{listing}; {trial}";
    }

    private async Task<string> TrySampleAsync(BackupPart backup, CancellationToken cancel)
    {
        await using var step = contexts.Create(new StepId(_job.Name, StepKind.Backup));

        // borg wants more room than tmp_dir may have.
        var scratch = backup.Abilities.Repository is not null ? step.Workspace : step.Scratch;
        var source = scratch.NewDirectory("sample");
        await File.WriteAllTextAsync(Path.Join(source, "sample"), "sample", cancel);
        var store = _job.Store with
        {
            Directory = scratch.NewDirectory("store"),
            StateDirectory = scratch.NewDirectory("state"),
        };
        var request = BackupRequest.For(
            step,
            store,
            [new SourceView("", source, [])],
            [backup.Frames[0]],
            backup.Retention,
            backup.Verify,
            step.Clock.GetUtcNow());
        try
        {
            using var pending = await backup.Module.Instance.CaptureAsync(request, step, cancel);
            await pending.CommitAsync(cancel);
            return _job.Dumps.Count > 0 ? "a trial backup works, but no dump was tried" : "a trial backup works";
        }
        catch (BackupException error)
        {
            throw new BackupException(
                error.Message.Replace(store.Directory, _job.Store.Directory, StringComparison.Ordinal), error);
        }
    }

    private async Task<string> ListAsync(JobPart part, CancellationToken cancel)
    {
        if (part is SyncPart { Route.LocalDirectory: { } folder })
        {
            RequireWritable(folder, "the sync's path");
        }

        var points = await catalogOf(_job, part, isDryRun: true).ListAsync(cancel);
        var route = (part as SyncPart)?.Route ?? _job.StoreRoute;
        var local = route is null ? _job.Store.Directory : route.LocalDirectory;
        return (local is null ? null : MountPoint.WhereItWillBe(local))
            ?? $"{Words.Count(points.Count, "restore point")} in {_job.PlaceOf(part)}";
    }

    private static void RequireWritable(string folder, string key)
    {
        if (Paths.WhyNotWritable(folder) is { } problem)
        {
            throw new BackupException($"{problem}. Mend that, or change {key}.");
        }
    }
}
