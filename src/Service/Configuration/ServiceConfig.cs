using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Secrets;
using VBackup.Modules.Reporters.Mqtt;

namespace VBackup.Service.Configuration;

/// <summary><c>service.json</c> as it was read, with what follows from it and from the other files.</summary>
/// <param name="Topics">Null without a broker.</param>
internal sealed record ServiceConfig(
    ServiceFile File, ServiceTopics? Topics, IReadOnlyList<Secret> Secrets, IReadOnlyList<ConfigWarning> Warnings)
{
    public static ServiceConfig Load(ConfigLoader loader)
    {
        if (loader.Settings.ServiceFile is not { } path)
        {
            return new ServiceConfig(new ServiceFile(), null, [], []);
        }

        var (file, secrets, warnings) = loader.Read<ServiceFile>(path);
        var topics = file.Mqtt is { } mqtt ? TopicsOf(mqtt, loader) : null;
        return topics?.Triggers.FirstOrDefault(topics.IsEchoedBy) is { } loop
            ? throw new ConfigException(
                new Location(loader.Settings.Shown(path)),
                $"the trigger topic {loop} also gets what vbackup publishes under {topics.Base}, so runs would never end. Narrow it.")
            : new ServiceConfig(file, topics, secrets, warnings);
    }

    /// <summary>A machine that only controls devices, is one, or is the broker needs no folder of jobs.</summary>
    public bool NeedsNoJobs(Settings settings) =>
        (File.Agent is not null || File.Broker is not null || File.Devices.Count > 0)
        && !Directory.Exists(settings.JobsDirectory) && settings.LabelPrefix is null;

    private static ServiceTopics TopicsOf(MqttSection mqtt, ConfigLoader loader)
    {
        var baseTopic = mqtt.Auth.Expand(mqtt.BaseTopic ?? BaseTopicOfReports(loader) ?? MqttReporterOptions.UsualBaseTopic);
        return new ServiceTopics(baseTopic, [.. mqtt.TriggerTopics?.Select(mqtt.Auth.Expand) ?? [$"{baseTopic}/status/desired"]]);
    }

    private static string? BaseTopicOfReports(ConfigLoader loader) =>
        loader.LoadReporters(errors: []).Select(reporter => reporter.Instance).OfType<MqttReporter>().FirstOrDefault()?.BaseTopic;
}
