using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Completes a job file with the settings of its storage. Each setting keeps its location, so that a message about it
/// points into the file that has it.
/// </summary>
internal sealed class StorageDefaults(Storage storage, string jobName)
{
    private const string JobPlaceholder = "{job}";
    private const string UsualType = "tar-zstd";

    /// <summary>The keys that a job may set to <c>false</c>, to do without what its storage has.</summary>
    public static readonly string[] OptionalJobKeys = ["schedule", "max_age", "sync"];

    /// <summary>The keys that a job's <c>backup</c> may set to <c>false</c>.</summary>
    public static readonly string[] OptionalBackupKeys = ["check", "drill"];

    /// <summary>
    /// The storage that a job file uses. Null for a job that has a backup module of its own, or only syncs, and names
    /// no storage.
    /// </summary>
    public static Storage? StorageOf(ConfigSection job, Settings settings)
    {
        if (job["storage"] is { } name)
        {
            return Find((name as ConfigValue)?.Text.Trim() ?? "", settings, name.Location);
        }

        var hasSyncs = !IsTurnedOff(job["sync"]) && OptionsBinder.AsList(job["sync"]).Count > 0;
        var usesDefault = job["backup"] is ConfigSection backup ? backup["type"] is null : !hasSyncs;
        return usesDefault ? Find(Storage.DefaultName, settings, job.Location) : null;
    }

    /// <summary>
    /// Unless they are defined, <c>default</c> and <c>local</c> stand for archives in <c>save_dir</c>.
    /// </summary>
    public static Storage Find(string name, Settings settings, Location usedAt)
    {
        var defined = settings.Storages
            .FirstOrDefault(entry => entry.Key.Equals(name, StringComparison.OrdinalIgnoreCase))
            .Value;
        if (defined is null && name.ToLowerInvariant() is not (Storage.DefaultName or "local"))
        {
            var suggestion = Spelling.Suggest(name, [.. settings.Storages.Keys.DefaultIfEmpty(Storage.DefaultName)]);
            throw new ConfigException(usedAt, $"\"{name}\" is not among the storages of the base file. {suggestion}");
        }

        var misspelled = settings.Storages.Keys.FirstOrDefault(other => Spelling.Distance(other, name) == 1);
        if (defined is null && misspelled is not null)
        {
            throw new ConfigException(
                usedAt,
                $"the job uses the storage \"{name}\", but the base file has only \"{misspelled}\". "
                + "Rename that storage, or name it as the job's \"storage\".");
        }

        return defined ?? new Storage();
    }

    /// <summary>Removes the settings that a job has turned off, whether or not it uses a storage.</summary>
    public static ConfigSection WithoutTurnedOff(ConfigSection job)
    {
        var rest = WithoutTurnedOff(job, OptionalJobKeys);
        return rest["backup"] is ConfigSection backup
            ? rest.With("backup", WithoutTurnedOff(backup, OptionalBackupKeys))
            : rest;
    }

    public ConfigSection Complete(ConfigSection job)
    {
        var isManual = job["manual"] is ConfigValue manual
            && manual.Text.Trim().Equals("true", StringComparison.OrdinalIgnoreCase);
        var store = storage.Path is null ? null : new ConfigValue(job.Location, Path.Join(storage.Path, jobName));
        var backup = OptionsBinder.AsSection(job["backup"] ?? new ConfigSection(job.Location, []), "backup");
        return job.WithDefault("backup_path", store)
            .WithDefault("schedule", isManual ? null : storage.Schedule)
            .WithDefault("max_age", isManual ? null : storage.MaxAge)
            .WithDefault("sync", ForThisJob(storage.Sync))
            .With("backup", CompleteBackup(backup));
    }

    /// <summary>The interval of the storage's shortest frame, for which its schedule is meant.</summary>
    public TimeSpan ShortestInterval(Timeframes timeframes) => FramesIn(storage.Timeframes)
        .Select(entry => entry["frame"]).OfType<ConfigNode>()
        .Select(timeframes.Find)
        .DefaultIfEmpty(timeframes.DailyFrame)
        .Min(frame => frame.Interval);

    private static bool IsTurnedOff(ConfigNode? node) =>
        node is ConfigValue value && value.Text.Trim().Equals("false", StringComparison.OrdinalIgnoreCase);

    private static ConfigSection WithoutTurnedOff(ConfigSection section, string[] keys) =>
        keys.Where(key => IsTurnedOff(section[key])).Aggregate(section, (rest, key) => rest.Without(key));

    private static IEnumerable<ConfigSection> FramesIn(ConfigNode? timeframes) =>
        OptionsBinder.AsList(timeframes).OfType<ConfigSection>();

    private static bool HasAmounts(ConfigNode? timeframes) =>
        FramesIn(timeframes).Any(frame => frame["amount"] is not null);

    private static bool HasKeep(ConfigNode? section) => (section as ConfigSection)?["keep"] is not null;

    private ConfigSection CompleteBackup(ConfigSection backup)
    {
        var setsRetention = HasKeep(backup) || HasKeep(backup["config"]) || HasAmounts(backup["timeframes"]);
        if (!setsRetention && backup["timeframes"] is { } frames && storage.Keep is null
            && HasAmounts(storage.Timeframes))
        {
            throw new ConfigException(
                frames.Location,
                "these timeframes replace the storage's, whose amounts say how many backups to keep. "
                + "Add an \"amount\" to each frame, or \"keep\" beside them.");
        }

        var completed = backup.WithDefault("type", storage.Type ?? new ConfigValue(backup.Location, UsualType))
            .WithDefault("timeframes", storage.Timeframes)
            .WithDefault("keep", setsRetention ? null : storage.Keep)
            .WithDefault("check", ForThisJob(storage.Check))
            .WithDefault("drill", storage.Drill);
        if (ForThisJob(storage.Config) is { } shared)
        {
            completed = completed.With("config", CompleteConfig(backup, OptionsBinder.AsSection(shared, "config")));
        }

        return completed;
    }

    /// <summary>Lays the job's module options over the storage's, key by key.</summary>
    private static ConfigSection CompleteConfig(ConfigSection backup, ConfigSection shared)
    {
        var own = backup["config"] is { } config ? OptionsBinder.AsSection(config, "backup.config") : null;
        if (HasKeep(backup))
        {
            shared = shared.Without("keep");
        }

        if (own is null)
        {
            return shared;
        }

        if (IsTurnedOff(own["encryption_key"]))
        {
            throw new ConfigException(
                own["encryption_key"]!.Location,
                "encryption_key cannot be turned off; the word \"false\" would become the key. "
                + "Remove it, or use a storage without a key.");
        }

        var inherited = shared.Entries.Where(entry => !own.Has(entry.Key));
        return own with { Entries = [.. inherited.Select(entry => entry with { IsDefault = true }), .. own.Entries] };
    }

    private ConfigNode? ForThisJob(ConfigNode? node) => node switch
    {
        ConfigValue value =>
            value with { Text = value.Text.Replace(JobPlaceholder, jobName, StringComparison.Ordinal) },
        ConfigList list => list with { Items = [.. list.Items.Select(item => ForThisJob(item)!)] },
        ConfigSection section => new ConfigSection(
            section.Location, [.. section.Entries.Select(entry => entry with { Value = ForThisJob(entry.Value)! })]),
        _ => node,
    };
}
