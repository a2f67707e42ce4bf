using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Labels;

/// <summary>
/// Writes labels as the job file that they stand for. Labels may come from an image, so only the keys named here are
/// taken,
/// each command is bound to the labels' own container, and every place is one that the base file names.
/// </summary>
/// <param name="databaseTypes">The built-in types of database. A label must not be able to call a plugin.</param>
internal sealed class LabelTranslation(
    JobLabels labels, Settings settings, IReadOnlyList<string> databaseTypes, ModuleReader modules, Location location)
{
    private const string UsualSchedule = "0 3 * * *", UsualRetention = "7";

    private static readonly string[] CommonKeys =
        ["type", "schedule", "retention", "storage", "mode", "exec-before", "exec-after"];
    private static readonly string[] DumpKeys = ["database", "path", "command", "restore-command"];

    private bool IsVolume => labels.Type == "volume";

    public IEnumerable<string> UnknownKeys => labels.Values.Keys.Except(CommonKeys).Except(IsVolume ? [] : DumpKeys);

    public ConfigNode ToJobFile()
    {
        RefuseSafetyKeys();
        var storageName = labels.Values.GetValueOrDefault("storage", Storage.DefaultName);
        var storage = StorageDefaults.Find(storageName, settings, location);
        var mode = Choice(
            "mode", "stop", [.. Enum.GetValues<StopMode>().Select(value => Words.Of(value)), ContainerNames.None]);
        var type = Choice("type", "volume", ["volume", .. databaseTypes]);
        return Section(
            ("storage", Text(storageName)),
            ("schedule", Label("schedule") ?? (storage.Schedule is null ? Text(UsualSchedule) : null)),
            IsVolume ? ("source_path", Volumes()) : ("dumps", Section(
                [
                    ("type", Text(type)), ("container", Text(labels.Container)),
                    .. DumpKeys.Select(key => (key.Replace('-', '_'), (ConfigNode?)Label(key))),
                ])),
            ("setup", Section(
                ("containers", Text(mode == ContainerNames.None ? mode : ContainerNames.Auto)),
                ("mode", mode == ContainerNames.None ? null : Text(mode)),
                ("exec_before", Hook("exec-before")),
                ("exec_after", Hook("exec-after")))),
            ("backup", BackupSection(storage)));
    }

    /// <summary>Whether the storage's module takes no amounts, and has no retention among its options.</summary>
    private bool NeedsKeep(Storage storage) =>
        storage.Type is { } type && modules.PrunesByItself(type) && (storage.Config as ConfigSection)?["keep"] is null;

    /// <summary>The retention of the label, or its default if the storage has none.</summary>
    private ConfigSection BackupSection(Storage storage)
    {
        var hasRetention = (storage.Keep ?? storage.Timeframes) is not null;
        if (hasRetention && Label("retention") is null)
        {
            return Section();
        }

        var goesByAmount = storage.Keep is null && !NeedsKeep(storage);
        return goesByAmount
            ? Section(("timeframes", Section(("frame", Text(Timeframes.Daily)), ("amount", Retention()))))
            : Section(("keep", Section(("daily", Retention()))));
    }

    /// <summary>
    /// Refuses each unknown label that asks for encryption, exclusions, a retention or a hook, which the job would then
    /// lack.
    /// </summary>
    private void RefuseSafetyKeys()
    {
        foreach (var key in UnknownKeys)
        {
            if (SafetyKeys.RiskOfIgnoring(key) is { } risk)
            {
                var remedy = SafetyKeys.IsAboutSetup(key)
                    ? "Use exec-before, exec-after or mode, or write a job file"
                    : "Remove it, and set that in a storage of the base file, under \"config\"";
                throw new ConfigException(location, $"unknown label \"{key}\": {risk}. {remedy}.");
            }
        }
    }

    private ConfigValue Retention()
    {
        var amount = Label("retention") ?? Text(UsualRetention);
        if (!int.TryParse(amount.Text, out var count) || count <= 0)
        {
            throw new ConfigException(
                location, $"retention must be the number of backups to keep, from 1 up, not \"{amount.Text}\".");
        }

        return amount;
    }

    private string Choice(string key, string usual, string[] choices)
    {
        var value = labels.Values.GetValueOrDefault(key, usual).ToLowerInvariant();
        if (!choices.Contains(value))
        {
            throw new ConfigException(location, $"unknown {key} \"{value}\". {Spelling.Suggest(value, choices)}");
        }

        return value;
    }

    private ConfigList Volumes()
    {
        if (labels.Volumes.Count == 0)
        {
            throw new ConfigException(
                location,
                "the container has no volume. Labels never reach folders of the host; those take a job file.");
        }

        var sources = labels.Volumes
            .Select(volume => Section(("path", Text(volume.Value)), ("name", Text(volume.Key))));
        return new ConfigList(location, [.. sources]);
    }

    private ConfigSection? Hook(string key) =>
        Label(key) is { } command ? Section(("container", Text(labels.Container)), ("command", command)) : null;

    private ConfigValue? Label(string key) => labels.Values.TryGetValue(key, out var value) ? Text(value) : null;

    private ConfigValue Text(string text) => new(location, text);

    private ConfigSection Section(params (string Key, ConfigNode? Value)[] entries) => new(
        location,
        [
            .. entries
                .Where(entry => entry.Value is not null)
                .Select(entry => new ConfigEntry(entry.Key, location, entry.Value!)),
        ]);
}
