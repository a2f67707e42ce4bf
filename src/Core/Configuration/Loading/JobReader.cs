using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Turns one parsed job file into a validated <see cref="Job"/>.</summary>
internal sealed class JobReader(Settings settings, Timeframes timeframes, OptionsBinder binder, ModuleReader modules)
{
    /// <param name="usualName">The job's name, unless the file has one.</param>
    public Job Read(ConfigNode root, string usualName)
    {
        var own = OptionsBinder.AsSection(root, "").WithDefault("name", new ConfigValue(root.Location, usualName));
        var name = (own["name"] as ConfigValue)?.Text.Trim() ?? usualName;
        var storage = StorageDefaults.StorageOf(own, settings) is { } found ? new StorageDefaults(found, name) : null;
        var file = binder.Bind<JobFile>(StorageDefaults.WithoutTurnedOff(storage?.Complete(own) ?? own), "");
        var store = file.BackupPath ?? Path.Join(settings.SaveDirectory, file.Name);
        var stateDirectory = settings.StateDirectoryOf(file.Name);
        var dumps = modules.ReadDumps(file.Dumps);
        var sources = new SourceReader(settings, binder).Read(file, dumps, root.Location);
        if (file.Backup is not null && sources.Any(source => source.Location == store))
        {
            throw new ConfigException(
                file.SourcePath!.Location,
                $"{store} is both the source and the store. Set backup_path to another folder.");
        }

        var job = new Job
        {
            Name = file.Name,
            Disabled = file.Disabled,
            Manual = file.Manual,
            Sources = sources,
            Dumps = dumps,
            Project = file.ComposeProject,
            BaseDirectory = (settings.BaseDirectory, Paths.Real(settings.BaseDirectory)),
            Store = new Store(store, file.Name, timeframes.Identifiers, Path.Join(stateDirectory, "backup"))
            {
                Sources = [.. sources.Select(source => new SourceView(source.Name, source.Location, []))],
            },
            StateDirectory = stateDirectory,
            SavedataFile = file.SavedataInStore ?? settings.SavedataInStore
                ? Path.Join(store, ".savedata.json")
                : Path.Join(stateDirectory, "savedata.json"),
            Schedule = file.Schedule is null ? null : Schedule.Parse(file.Schedule, TimeZoneInfo.Local),
            MaxAge = file.MaxAge,
            AllowEmpty = file.AllowEmpty,
            Backup = file.Backup is null
                ? null
                : new BackupReader(timeframes, modules).Read(file.Backup, file, usesStorage: storage is not null),
        };
        if (job.Backup is not null)
        {
            var patterns = new ExcludeCheck(job, job.Backup).Review(file.Backup?.Config);
            job = job with { Backup = job.Backup with { AmbiguousExcludes = patterns } };
        }

        if (storage is not null && own["schedule"] is null && job.ShortestInterval is { } interval
            && job.Schedule is { } schedule && interval != storage.ShortestInterval(timeframes))
        {
            job = job with { Schedule = schedule.ForOtherInterval(interval) };
        }

        return job with
        {
            MaxAge = own["max_age"] is null ? FitToPace(job) : job.MaxAge,
            Drill = ReadDrill(file.Backup?.Drill, job.Backup),
            Syncs = new SyncReader(timeframes, modules).Read(file, job),
        };
    }

    /// <summary>
    /// A job that runs less often than its storage's <c>max_age</c> allows would always be overdue. It may miss one
    /// run instead.
    /// </summary>
    private static TimeSpan? FitToPace(Job job)
    {
        if (job.MaxAge is null)
        {
            return null;
        }

        var pace = job.Schedule is { WaitsForFrames: false } schedule ? schedule.LongestGap() : job.ShortestInterval;
        return pace >= job.MaxAge ? pace * 2 : job.MaxAge;
    }

    private DrillPart? ReadDrill(JobFile.DrillSection? section, BackupPart? backup)
    {
        if (section is null || backup is null)
        {
            return null;
        }

        return new DrillPart
        {
            Backup = backup,
            Disabled = backup.Disabled,
            Frame = timeframes.Find(section.Frame),
            Command = section.Command,
            Setup = section.Setup ?? new Setup { Timeout = backup.Setup.Timeout },
        };
    }
}
