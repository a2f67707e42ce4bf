using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Reads a job's syncs, and refuses those that do not go with the job or with each other.</summary>
internal sealed class SyncReader(Timeframes timeframes, ModuleReader modules)
{
    /// <param name="job">The job, complete except for its syncs.</param>
    public List<SyncPart> Read(JobFile file, Job job)
    {
        var syncs = new List<SyncPart>();
        foreach (var section in file.Sync)
        {
            var sync = new SyncPart
            {
                Name = section.Name,
                Disabled = section.Disabled,
                Module = modules.Read<ISyncModule>(section.Type, section.Config, "sync"),
                Checks = modules.ReadChecks(section.Check, "sync.check"),
                Setup = section.Setup ?? (file.Backup is null ? file.Setup : null) ?? new Setup(),
                Frame = section.Interval is { } interval ? timeframes.Find(interval.Frame) : UsualFrame(job),
                Controller = section.Controller is null
                    ? null
                    : modules.ReadInline<IController>(section.Controller, "sync.controller"),
                Retries = section.Retries,
                RetryDelay = section.RetryDelay,
                BandwidthLimit = section.BytesPerSecond,
                Keep = section.Keep,
            };
            if (job.Backup is null)
            {
                sync = sync with { AmbiguousExcludes = new ExcludeCheck(job, sync).Review(section.Config) };
            }

            var problem = ProblemAmong(sync, syncs, file.Sync.Count) ?? ProblemWith(sync, job);
            if (problem is not null)
            {
                throw new ConfigException(section.Type.Location, problem);
            }

            syncs.Add(sync);
        }

        return syncs;
    }

    /// <summary>A sync without an interval keeps pace with the backup.</summary>
    private Frame UsualFrame(Job job) => job.Backup?.Frames.MinBy(frame => frame.Interval) ?? timeframes.DailyFrame;

    private static string? ProblemAmong(SyncPart sync, List<SyncPart> earlier, int count)
    {
        if (count > 1 && sync.Name is null)
        {
            return "the job has several syncs, so each needs a \"name\". Add one.";
        }

        if (earlier.Exists(other => other.IsNamed(sync.Name)))
        {
            return $"two syncs are named \"{sync.Name}\". Give each its own name.";
        }

        return earlier.Exists(
            other => other.Route.Remote == sync.Route.Remote || other.Route.Address == sync.Route.Address)
            ? $"two syncs go to {sync.Route.Remote}. Give each its own place."
            : null;
    }

    private static string? ProblemWith(SyncPart sync, Job job)
    {
        var read = job.Sources
            .Select(source => source.Location)
            .Concat(job.Backup is null ? [] : [job.Store.Directory]);
        return sync switch
        {
            { Route.Pulls: true } when job.Backup is not null =>
                "a sync that pulls would overwrite this job's backups. Move it to a job of its own.",
            { Setup.Capture: CaptureMethod.Staged } => Setup.NeverStaged(sync.Type),
            { Keep: not null, Abilities.KeepsIndexedMirror: false } =>
                $"sync.keep is for destinations that hold plain files, not for {sync.Module.Type}. "
                + "Remove it; a module with versions of its own takes its retention in sync.config.",
            { Keep: not null } when job.Backup?.Abilities.Archives is null =>
                "sync.keep chooses among archives, and this job makes none. Remove it, or add a tar-zstd backup.",
            { Route.LocalDirectory: { } folder }
                when read.FirstOrDefault(path => Paths.Below(folder, path) is not null) is { } inner =>
                    $"the sync's destination {folder} holds {inner}, which the job reads. "
                    + "Choose a folder apart from it.",
            _ => null,
        };
    }
}
