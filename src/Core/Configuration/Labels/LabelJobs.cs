using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Configuration.Labels;

/// <summary>
/// Finds the jobs that containers' labels define, and those that were backed up under labels which are now gone.
/// </summary>
/// <param name="fileJobs">
/// The jobs from files. Each takes precedence over labels that define a job of the same name, so that an image cannot
/// put a job out of action.
/// </param>
internal sealed class LabelJobs(
    IReadOnlyList<string> databaseTypes,
    ModuleReader modules,
    Settings settings,
    string prefix,
    IReadOnlyList<JobEntry> fileJobs,
    Func<JobReader> reader,
    Action<Location, string> warn)
{
    private const string NameOfFailure = "container-labels";

    public List<JobEntry> Read(LabelledContainers containers)
    {
        var entries = new List<JobEntry>();
        var remembered = ReadStoredLabels();
        try
        {
            foreach (var container in containers.List(prefix))
            {
                if (JobLabels.IsEnabled(container, prefix) is null)
                {
                    warn(
                        new Location($"the labels of {container.Name}"),
                        $"they are ignored without {prefix}.enable=true.");
                }

                var jobs = JobLabels.Of(container, prefix);
                foreach (var labels in jobs)
                {
                    if (fileJobs.FirstOrDefault(entry => entry.Name == labels.JobName) is { } file)
                    {
                        warn(
                            PlaceOf(labels),
                            $"they are ignored, because {file.Location.File} defines the job \"{file.Name}\".");
                        continue;
                    }

                    var entry = Entry(labels, remembered.GetValueOrDefault(labels.JobName));
                    entries.Add(entry with { Edited = container.Created.ToUniversalTime() });
                }

                WarnOfFolders(container, jobs.Find(labels => labels.Type == "volume"));
            }

            var gone = remembered.Values.Where(labels => entries.All(entry => entry.Name != labels.JobName)).ToList();
            return [.. entries, .. gone.Select(labels => WithBackupDisabled(Entry(labels, known: null)))];
        }
        catch (BackupException error)
        {
            var failure = new JobEntry(NameOfFailure, NameOfFailure, new Location($"the labels {prefix}.*"))
            {
                Error = $"cannot read the containers' labels: {error.Message}",
            };
            return [failure, .. remembered.Values.Select(labels => Entry(labels, known: null))];
        }
    }

    /// <summary>
    /// A job whose labels are gone makes no new backups. Its old backups are still sent, listed and restored.
    /// </summary>
    private static JobEntry WithBackupDisabled(JobEntry entry)
    {
        if (entry.Job is not { Backup: { } backup } job)
        {
            return entry;
        }

        var disabled = backup with { Disabled = true, WhyDisabled = "its container, or its labels, are gone" };
        return entry with { Job = job with { Backup = disabled } };
    }

    private Location PlaceOf(JobLabels labels) => new($"the labels {prefix}.{labels.Group}.* of {labels.Container}");

    /// <param name="known">The labels under which a job of this name was last backed up.</param>
    private JobEntry Entry(JobLabels labels, JobLabels? known)
    {
        var name = labels.JobName[..Math.Min(labels.JobName.Length, NameRules.LongestInBytes)];
        var location = PlaceOf(labels);
        var entry = new JobEntry(name, name, location);
        var translation = new LabelTranslation(labels, settings, databaseTypes, modules, location);
        foreach (var key in translation.UnknownKeys)
        {
            warn(location, $"the unknown label \"{key}\" is ignored.");
        }

        try
        {
            if (known is not null && known.Container != labels.Container)
            {
                throw new ConfigException(
                    location, $"the backups of \"{name}\" are those of {known.Container}. Rename the labels.");
            }

            var job = reader().Read(translation.ToJobFile(), labels.JobName);
            return entry with { Job = job with { Labels = labels } };
        }
        catch (ConfigException error)
        {
            return entry with { Error = error.Message };
        }
    }

    private void WarnOfFolders(Container container, JobLabels? volumeJob)
    {
        var covered = fileJobs.SelectMany(entry => entry.Job is { } job
            ? job.Sources.Where(source => !source.IsVolume).Select(source => source.Location).Append(job.Project?.Path)
            : []);
        var folders = container.Mounts
            .Where(mount => mount is { IsBind: true, Writable: true }
                && MountRules.WhyNoData(mount, container.Mounts) is null)
            .Where(mount => !settings.Ignores(mount.Source))
            .Where(mount => covered.OfType<string>()
                .All(folder => Paths.Below(Paths.Real(folder), Paths.Real(mount.Source)) is null))
            .Select(mount => mount.Source);
        if (volumeJob is { Volumes.Count: > 0 } && Words.List(folders) is { Length: > 0 } list)
        {
            warn(
                PlaceOf(volumeJob),
                $"labels cover only volumes, and not {list}. "
                + "Write a job file for that, or add it to ignore_mounts.");
        }
    }

    private Dictionary<string, JobLabels> ReadStoredLabels()
    {
        var found = new Dictionary<string, JobLabels>();
        var folders = Paths.IsReadableDirectory(settings.StateDirectory)
            ? Directory.GetDirectories(settings.StateDirectory)
            : [];
        foreach (var folder in folders.Order(StringComparer.Ordinal))
        {
            try
            {
                if (StoredLabels.Read(folder) is { } labels && fileJobs.All(entry => entry.Name != labels.JobName))
                {
                    found[labels.JobName] = labels;
                }
            }
            catch (Exception error)
                when (error is InvalidDataException or NewerFormatException
                    or IOException or UnauthorizedAccessException)
            {
                warn(
                    new Location(StoredLabels.PathIn(folder)),
                    $"this job is known only while its container exists: {error.Message}");
            }
        }

        return found;
    }
}
