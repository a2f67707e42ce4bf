using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Reads a job's backup: its module, its frames and its retention.</summary>
internal sealed class BackupReader(Timeframes timeframes, ModuleReader modules)
{
    public BackupPart Read(JobFile.BackupSection section, JobFile file, bool usesStorage)
    {
        // Without a storage, frames that the user lists are the retention, even with only the default amount of 1.
        var goesByAmounts = section.Timeframes?.Any(frame => frame.Amount is not null || !usesStorage) == true;
        var keep = section.Keep ?? (goesByAmounts ? null : CalendarRetention.Usual);
        if (keep is null && usesStorage && modules.PrunesByItself(section.Type) && !SetsOwnRetention(section.Config))
        {
            throw new ConfigException(
                section.Timeframes![0].Frame.Location,
                "this type of backup takes no \"amount\". "
                + """Write "keep": { "daily": 30 } or the like beside "timeframes".""");
        }

        var module = modules.Read<IBackupModule>(section.Type, ConfigWithRetention(section, keep), "backup");
        var setup = section.Setup ?? file.Setup ?? new Setup();
        if (file.ComposeProject is not null && setup.Containers.Count == 0)
        {
            setup = setup with { Containers = [ContainerNames.Auto] };
        }

        var quotas = ReadQuotas(section).FindAll(quota => quota.Amount > 0);
        return new BackupPart
        {
            Disabled = section.Disabled,
            Module = module,
            Checks = modules.ReadChecks(section.Check, "backup.check"),
            Setup = setup,
            Retention = new Retention(quotas, module.Abilities.Repository is null ? keep : null),
            Verify = section.Verify,
        };
    }

    private static bool SetsOwnRetention(ConfigNode? config) =>
        config is ConfigSection options && (options["keep"] ?? options["disable_prune"]) is not null;

    private List<FrameQuota> ReadQuotas(JobFile.BackupSection section)
    {
        if (section.Timeframes is null)
        {
            return [new FrameQuota(timeframes.DailyFrame, Amount: 1)];
        }

        var quotas = new List<FrameQuota>();
        foreach (var reference in section.Timeframes)
        {
            var frame = timeframes.Find(reference.Frame);
            if (quotas.Exists(quota => quota.Frame == frame))
            {
                throw new ConfigException(
                    reference.Frame.Location, $"the frame {frame.Identifier} is listed twice. Remove one of them.");
            }

            quotas.Add(new FrameQuota(frame, reference.Amount ?? 1));
        }

        return quotas;
    }

    /// <summary>A module that prunes by its own <c>keep</c>, as borg and restic do, is handed the job's.</summary>
    private ConfigNode? ConfigWithRetention(JobFile.BackupSection section, CalendarRetention? keep)
    {
        if (keep is null || !modules.PrunesByItself(section.Type))
        {
            return section.Config;
        }

        var place = section.Type.Location;
        var config = OptionsBinder.AsSection(section.Config ?? new ConfigSection(place, []), "backup.config");
        if (config["keep"] is { } own && section.Keep is not null)
        {
            throw new ConfigException(
                own.Location, "\"keep\" is both in backup and in backup.config. Remove one of them.");
        }

        (string Rule, int Count)[] rules =
        [
            ("hourly", keep.Hourly), ("daily", keep.Daily), ("weekly", keep.Weekly), ("monthly", keep.Monthly),
            ("yearly", keep.Yearly),
        ];
        var entries = rules.Select(rule => new ConfigEntry(rule.Rule, place, new ConfigValue(place, $"{rule.Count}")));
        return config.WithDefault("keep", new ConfigSection(place, [.. entries]));
    }
}
