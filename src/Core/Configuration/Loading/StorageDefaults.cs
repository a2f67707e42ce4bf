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
    public static readonly string[] OptionalKeys = ["schedule", "max_age", "sync", "check", "drill"];

    private static readonly string[] RetentionOptions = ["keep", "disable_prune"];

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

        return defined ?? new Storage();
    }

    public ConfigSection Complete(ConfigSection job)
    {
        var isManual = job["manual"] is ConfigValue manual
            && manual.Text.Trim().Equals("true", StringComparison.OrdinalIgnoreCase);
        var store = storage.Path is null ? null : new ConfigValue(job.Location, Path.Join(storage.Path, jobName));
        var backup = OptionsBinder.AsSection(job["backup"] ?? new ConfigSection(job.Location, []), "backup");

        // A schedule would make the job's own frames due at the storage's pace.
        var followsSchedule = !isManual && !HasOtherFrames(backup);
        var completed = job.WithDefault("backup_path", store)
            .WithDefault("schedule", followsSchedule ? storage.Schedule : null)
            .WithDefault("max_age", isManual ? null : storage.MaxAge)
            .WithDefault("sync", ForThisJob(storage.Sync))
            .With("backup", CompleteBackup(backup));
        return WithoutTurnedOff(completed);
    }

    private static bool IsTurnedOff(ConfigNode? node) =>
        node is ConfigValue value && value.Text.Trim().Equals("false", StringComparison.OrdinalIgnoreCase);

    private static ConfigSection WithoutTurnedOff(ConfigSection section) =>
        OptionalKeys.Where(key => IsTurnedOff(section[key])).Aggregate(section, (rest, key) => rest.Without(key));

    private static IEnumerable<ConfigSection> FramesIn(ConfigNode? timeframes) =>
        OptionsBinder.AsList(timeframes).OfType<ConfigSection>();

    private static HashSet<string> FrameNames(ConfigNode? timeframes) =>
    [
        .. FramesIn(timeframes).Select(entry => (entry["frame"] as ConfigValue)?.Text.Trim().ToUpperInvariant() ?? "")
            .DefaultIfEmpty(Timeframes.Daily),
    ];

    /// <summary>Whether a job's own backup section says what to keep, in any of the ways to say so.</summary>
    private static bool SetsRetention(ConfigSection backup) =>
        backup["keep"] is not null
        || FramesIn(backup["timeframes"]).Any(frame => frame["amount"] is not null)
        || (backup["config"] is ConfigSection config && RetentionOptions.Any(key => config[key] is not null));

    private bool HasOtherFrames(ConfigSection backup) =>
        backup["timeframes"] is { } own && !FrameNames(own).SetEquals(FrameNames(storage.Timeframes));

    private ConfigSection CompleteBackup(ConfigSection backup)
    {
        var completed = backup.WithDefault("type", storage.Type ?? new ConfigValue(backup.Location, UsualType))
            .WithDefault("timeframes", storage.Timeframes)
            .WithDefault("keep", SetsRetention(backup) ? null : storage.Keep)
            .WithDefault("check", ForThisJob(storage.Check))
            .WithDefault("drill", storage.Drill);
        if (ForThisJob(storage.Config) is { } shared)
        {
            completed = completed.With("config", CompleteConfig(backup, OptionsBinder.AsSection(shared, "config")));
        }

        return WithoutTurnedOff(completed);
    }

    /// <summary>Lays the job's module options over the storage's, key by key.</summary>
    private static ConfigSection CompleteConfig(ConfigSection backup, ConfigSection shared)
    {
        var own = backup["config"] is { } config ? OptionsBinder.AsSection(config, "backup.config") : null;
        if (backup["keep"] is not null || RetentionOptions.Any(key => own?[key] is not null))
        {
            shared = RetentionOptions.Aggregate(shared, (rest, key) => rest.Without(key));
        }

        return own is null
            ? shared
            : own with { Entries = [.. shared.Entries.Where(entry => !own.Has(entry.Key)), .. own.Entries] };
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
