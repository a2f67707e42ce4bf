using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Secrets;
using VBackup.Modules.Reporters.Mqtt;

namespace VBackup.Service.Configuration;

/// <summary>
/// The content of <c>service.json</c>, with its secrets, its warnings and the MQTT topics that follow from it.
/// </summary>
/// <param name="Topics">Null if the file has no <c>mqtt</c> section.</param>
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
        if (topics?.Triggers.FirstOrDefault(topics.IsEchoedBy) is { } echoing)
        {
            throw new ConfigException(
                new Location(loader.Settings.Shown(path)),
                $"the trigger topic {echoing} also gets what vbackup publishes under {topics.Base}, "
                + "so runs would never end. Narrow it.");
        }

        return new ServiceConfig(file, topics, secrets, warnings);
    }

    /// <summary>
    /// Whether the service can do without a folder of jobs,
    /// because this machine is only a device controller, an agent or a broker.
    /// </summary>
    public bool NeedsNoJobs(Settings settings) =>
        (File.Agent is not null || File.Broker is not null || File.Devices.Count > 0)
        && !Directory.Exists(settings.JobsDirectory) && settings.LabelPrefix is null;

    private static ServiceTopics TopicsOf(MqttSection mqtt, ConfigLoader loader)
    {
        var configuredBase = mqtt.BaseTopic ?? BaseTopicOfReports(loader) ?? MqttReporterOptions.UsualBaseTopic;
        var baseTopic = mqtt.Auth.Expand(configuredBase);
        var triggers = mqtt.TriggerTopics?.Select(mqtt.Auth.Expand) ?? [$"{baseTopic}/status/desired"];
        return new ServiceTopics(baseTopic, [.. triggers]);
    }

    private static string? BaseTopicOfReports(ConfigLoader loader) => loader.LoadReporters(errors: [])
        .Select(reporter => reporter.Instance)
        .OfType<MqttReporter>()
        .FirstOrDefault()?.BaseTopic;
}
