using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Platform;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>The storage of an existing config that new jobs use.</summary>
/// <param name="Sample">A job named <c>{job}</c> that has only what the storage gives it.</param>
/// <param name="Users">The existing jobs that a copy in the storage would apply to.</param>
internal sealed record ExistingStorage(string Name, Storage Definition, Job Sample, IReadOnlyList<Job> Users)
{
    /// <summary>The name of the storage for new jobs where older jobs rely on <c>default</c> as it is.</summary>
    public const string SecondName = "encrypted";

    public bool IsEncrypted => Sample.Backup!.Abilities.IsEncrypted;

    public string Type => Sample.Backup!.Module.Type;

    public bool IsRemote => Sample.StoreRoute is not null;

    /// <summary>The folder that holds the jobs' stores, unless those are remote repositories.</summary>
    public string Folder => Path.GetDirectoryName(Sample.Store.Directory)!;

    /// <summary>The storage's <c>encryption_key</c>, as the config has it.</summary>
    public ConfigNode? Key => (Definition.Config as ConfigSection)?["encryption_key"];

    public NewJobOptions JobOptions => new(Sample.PlaceOf(Sample.Backup!), NamingEntries(Name))
    {
        IsEncrypted = IsEncrypted,
        Excludes =
        [
            .. OptionsBinder.AsList((Definition.Config as ConfigSection)?["exclude"])
                .OfType<ConfigValue>()
                .Select(pattern => pattern.Text),
        ],
        CopyFolders = [.. Sample.Syncs.Select(sync => sync.Route.LocalDirectory).OfType<string>()],
    };

    /// <summary>What a job file needs in order to use a storage.</summary>
    public static string[] NamingEntries(string name) =>
        name == Storage.DefaultName ? [] : [TextEntry("storage", name)];

    /// <summary>Prefers a storage that encrypts, and never takes one that would send plain data to a copy.</summary>
    public static ExistingStorage? Find(ConfigLoader loader, Installation installation)
    {
        var usual = Read(Storage.DefaultName, loader, installation);
        if (usual is { IsEncrypted: true })
        {
            return usual;
        }

        if (Read(SecondName, loader, installation) is { IsEncrypted: true } second)
        {
            return second;
        }

        return usual is { Sample.Syncs.Count: 0 } ? usual : null;
    }

    /// <summary>
    /// Labels and short job files use <c>default</c> even while it is not defined, so defining it would change them.
    /// </summary>
    public static string? FindFreeName(ConfigLoader loader)
    {
        var settings = loader.Settings;
        var undefined = new Storage();
        var ifDefined = settings with
        {
            Storages = new Dictionary<string, Storage> { [Storage.DefaultName] = undefined },
        };
        var isDefaultFree = Defined(Storage.DefaultName, settings) is null && settings.LabelPrefix is null
            && !JobFiles(loader).Any(file => Uses(file.Root, undefined, ifDefined));
        if (isDefaultFree)
        {
            return Storage.DefaultName;
        }

        return Defined(SecondName, settings) is null ? SecondName : null;
    }

    private static Storage? Defined(string name, Settings settings) =>
        settings.Storages.FirstOrDefault(entry => entry.Key.Equals(name, StringComparison.OrdinalIgnoreCase)).Value;

    private static ExistingStorage? Read(string name, ConfigLoader loader, Installation installation)
    {
        var settings = loader.Settings;
        if (Defined(name, settings) is not { } storage)
        {
            return null;
        }

        var place = new Location(settings.Shown(settings.BaseFile!));
        var sampleFile = new ConfigSection(place, [])
            .With("source_path", new ConfigValue(place, "/a source"))
            .With("storage", new ConfigValue(place, name));
        var inheriting = JobFiles(loader)
            .Where(file => file.Root["sync"] is null && Uses(file.Root, storage, settings))
            .Select(file => settings.Shown(file.Path))
            .ToHashSet();
        var users = installation.Jobs.Where(entry => entry.Job?.Labels is { } labels
            ? labels.Values.GetValueOrDefault("storage", Storage.DefaultName)
                .Equals(name, StringComparison.OrdinalIgnoreCase)
            : inheriting.Contains(entry.Location.File));
        return new ExistingStorage(
            name, storage, loader.ReadJob(sampleFile, Destination.JobPlaceholder), [.. users.Usable()]);
    }

    private static bool Uses(ConfigSection job, Storage storage, Settings settings)
    {
        try
        {
            return ReferenceEquals(StorageDefaults.StorageOf(job, settings), storage);
        }
        catch (ConfigException)
        {
            // The job names a storage that these settings lack.
            return false;
        }
    }

    /// <summary>The job files that are JSON. The others define no job.</summary>
    private static List<(string Path, ConfigSection Root)> JobFiles(ConfigLoader loader)
    {
        var files = new List<(string, ConfigSection)>();
        foreach (var path in loader.Settings.MayHaveJobs ? loader.JobFolder.List() : [])
        {
            try
            {
                files.Add((path, OptionsBinder.AsSection(ConfigParser.ParseFile(path, path), "")));
            }
            catch (ConfigException)
            {
                // Loading the jobs reports it.
            }
        }

        return files;
    }
}
