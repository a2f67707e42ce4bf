using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Turns one parsed job file into a validated <see cref="Job"/>.</summary>
internal sealed class JobReader(Settings settings, Timeframes timeframes, OptionsBinder binder, ModuleReader modules)
{
    public Job Read(ConfigNode root)
    {
        var file = binder.Bind<JobFile>(root, "");
        var store = file.BackupPath ?? Path.Join(settings.SaveDirectory, file.Name);
        var stateDirectory = settings.StateDirectoryOf(file.Name);
        var dumps = modules.ReadDumps(file.Dumps);
        var sources = new SourceReader(settings, binder).Read(file, dumps, root.Location);
        if (file.Backup is null && file.Sync.Count == 0)
        {
            throw new ConfigException(root.Location, "the job has nothing to do. Add \"backup\", \"sync\" or both.");
        }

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
            Backup = file.Backup is null ? null : ReadBackup(file.Backup, file),
        };
        if (job.Backup is not null)
        {
            var patterns = new ExcludeCheck(job, job.Backup).Review(file.Backup?.Config);
            job = job with { Backup = job.Backup with { AmbiguousExcludes = patterns } };
        }

        return job with
        {
            Drill = ReadDrill(file.Backup?.Drill, job.Backup),
            Syncs = new SyncReader(timeframes, modules).Read(file, job),
        };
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

    private BackupPart ReadBackup(JobFile.BackupSection section, JobFile file)
    {
        var frames = new List<FrameQuota>();
        foreach (var reference in section.Timeframes)
        {
            var frame = timeframes.Find(reference.Frame);
            if (frames.Any(quota => quota.Frame == frame))
            {
                throw new ConfigException(
                    reference.Frame.Location, $"the frame {frame.Identifier} is listed twice. Remove one of them.");
            }

            frames.Add(new FrameQuota(frame, reference.Amount));
        }

        var module = modules.Read<IBackupModule>(section.Type, section.Config, "backup");
        if (section.Keep is not null && module.Abilities.Repository is not null)
        {
            throw new ConfigException(
                section.Type.Location, $"{module.Type} prunes by its own rules. Move \"keep\" into backup.config.");
        }

        var setup = section.Setup ?? file.Setup ?? new Setup();
        if (file.ComposeProject is not null && setup.Containers.Count == 0)
        {
            setup = setup with { Containers = [ContainerNames.Auto] };
        }

        if (setup.Capture == CaptureMethod.Staged && module.Abilities.Repository is not null)
        {
            throw new ConfigException(section.Type.Location, Setup.NeverStaged(module.Type));
        }

        return new BackupPart
        {
            Disabled = section.Disabled,
            Module = module,
            Checks = modules.ReadChecks(section.Check, "backup.check"),
            Setup = setup,
            Retention = new Retention([.. frames.Where(quota => quota.Amount > 0)], section.Keep),
            Verify = section.Verify,
        };
    }
}
