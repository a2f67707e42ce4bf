using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Repositories;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Turns one parsed job file into a validated <see cref="Job"/>.</summary>
internal sealed class JobReader(Settings settings, Timeframes timeframes, OptionsBinder binder, ModuleReader modules)
{
    public Job Read(ConfigNode root)
    {
        var file = binder.Bind<JobFile>(root, "");
        var store = file.BackupPath ?? Path.Join(settings.SaveDirectory, file.Name);
        var stateDirectory = Path.Join(settings.StateDirectory, file.Name);
        var sources = ReadSources(file.SourcePath);
        if (file.Backup is null && file.Sync.Count == 0)
        {
            throw new ConfigException(root.Location, "the job has nothing to do. Add \"backup\", \"sync\" or both.");
        }

        if (file.Backup is not null && sources.Any(source => source.Location == store))
        {
            throw new ConfigException(
                file.SourcePath.Location, $"{store} is both the source and the store. Set backup_path to another folder.");
        }

        var job = new Job
        {
            Name = file.Name,
            Disabled = file.Disabled,
            Manual = file.Manual,
            Sources = sources,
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
            Backup = file.Backup is null ? null : ReadBackup(file.Backup, file.Setup),
        };
        return job with { Drill = ReadDrill(file.Backup?.Drill, job.Backup), Syncs = new SyncReader(timeframes, modules).Read(file, job) };
    }

    private DrillPart? ReadDrill(JobFile.DrillSection? section, BackupPart? backup) => section is null || backup is null ? null : new()
    {
        Backup = backup,
        Disabled = backup.Disabled,
        Frame = timeframes.Find(section.Frame),
        Command = section.Command,
        Setup = section.Setup ?? new Setup { Timeout = backup.Setup.Timeout },
    };

    private List<Source> ReadSources(ConfigNode node)
    {
        var items = OptionsBinder.AsList(node);
        if (items is [ConfigValue single] && single.Text.Trim() is { Length: > 0 } text)
        {
            return [new Source("", Scalars.LooksLikePath(text) ? Paths.Absolute(text, settings.BaseDirectory) : text)];
        }

        if (items.Count == 0 || items.Any(item => item is not ConfigSection))
        {
            throw new ConfigException(
                node.Location, """source_path must be a folder, a volume, or a list such as [{"path": "/srv/app", "name": "app"}].""");
        }

        var sources = new List<Source>();
        foreach (var item in items)
        {
            var entry = binder.Bind<JobFile.NamedSource>(item, "source_path");
            var name = entry.Name?.Trim('/') ?? Path.GetFileName(entry.Path);
            if (name is "" or "." or ".." || name.Any(c => c == '/' || char.IsControl(c)))
            {
                throw new ConfigException(
                    item.Location, $"the source name \"{name}\" cannot be a folder's name. Choose one without a slash.");
            }

            if (sources.Any(source => source.Name == name))
            {
                throw new ConfigException(item.Location, $"two sources are named \"{name}\". Give each its own name.");
            }

            sources.Add(new Source(name, entry.Path));
        }

        return sources;
    }

    private BackupPart ReadBackup(JobFile.BackupSection section, Setup? jobSetup)
    {
        var frames = new List<FrameQuota>();
        foreach (var reference in section.Timeframes)
        {
            var frame = timeframes.Find(reference.Frame);
            if (frames.Any(quota => quota.Frame == frame))
            {
                throw new ConfigException(reference.Frame.Location, $"the frame {frame.Identifier} is listed twice. Remove one of them.");
            }

            frames.Add(new FrameQuota(frame, reference.Amount));
        }

        var module = modules.Read<IBackupModule>(section.Type, section.Config, "backup");
        if (section.Keep is not null && module.Instance is RepositoryBackup)
        {
            throw new ConfigException(section.Type.Location, $"{module.Type} prunes by its own rules. Move \"keep\" into backup.config.");
        }

        var setup = section.Setup ?? jobSetup ?? new Setup();
        if (setup.Capture == CaptureMethod.Staged && module.Instance is RepositoryBackup)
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
