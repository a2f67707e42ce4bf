using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Platform;
using VBackup.Core.Reporting.Status;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;

namespace VBackup.Service.Announcing;

/// <summary>Describes each job to Home Assistant as a device, whose entities read the job's state.</summary>
internal sealed class HomeAssistantDiscovery(string prefix, ServiceTopics topics)
{
    public MqttMessage Describe(string job)
    {
        // The fingerprint tells apart two names that differ only in replaced characters, and the same job on two hosts.
        var plainName = string.Concat(job.Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_'));
        var id = $"vbackup_{plainName}_{Fingerprint.Of(topics.Base, job)}";
        var components = new JsonObject
        {
            ["status"] = Sensor(
                "Status", "status", "enum",
                ("options", new JsonArray([.. Enum.GetValues<Health>().Select(health => (JsonNode)Words.Of(health))]))),
            ["result"] = Sensor(
                "Result", "result", "enum",
                ("options", new JsonArray("done", "done_with_warnings", "failed", "cancelled"))),

            // Home Assistant refuses a state of more than 255 characters.
            ["reason"] = Entity("sensor", "Reason", ("value_template", "{{ value_json.reason[:255] }}")),
            ["last_success"] = Sensor("Last success", "last_success", "timestamp"),
            ["next_due"] = Sensor("Next due", "next_due", "timestamp"),
            ["size"] = Measurement("Size", "size", "data_size", "B"),
            ["duration"] = Measurement("Duration", "duration", "duration", "s"),
            ["downtime"] = Measurement("Downtime", "downtime", "duration", "s"),
            ["problem"] = Entity(
                "binary_sensor",
                "Problem",
                ("device_class", "problem"),
                ("value_template", "{{ 'ON' if value_json.status in ['failed', 'overdue'] else 'OFF' }}")),
        };
        if (topics.Triggers.FirstOrDefault(topic => !Topics.HasWildcards(topic)) is { } trigger)
        {
            var press = JsonOutput.Line(new { Operation = "run", Name = job, Now = true });
            components["run"] = Entity("button", "Run now", ("command_topic", trigger), ("payload_press", press));
        }

        foreach (var (key, component) in components)
        {
            component!["unique_id"] = $"{id}_{key}";
        }

        var config = new JsonObject
        {
            ["device"] = new JsonObject
            {
                ["identifiers"] = new JsonArray(id),
                ["name"] = $"Backup {job}",
                ["manufacturer"] = "vbackup",
                ["model"] = topics.Base,
            },
            ["origin"] = new JsonObject { ["name"] = "vbackup", ["sw_version"] = Product.Version },
            ["availability_topic"] = topics.Availability,
            ["state_topic"] = topics.StateOf(job),
            ["components"] = components,
        };
        return new MqttMessage($"{prefix.TrimEnd('/')}/device/{id}/config", JsonOutput.Line(config), Retained: true);
    }

    private static JsonObject Measurement(string name, string key, string deviceClass, string unit) =>
        Sensor(name, key, deviceClass, ("unit_of_measurement", unit), ("state_class", "measurement"));

    private static JsonObject Sensor(string name, string key, string deviceClass, params (string, JsonNode)[] more) =>
        Entity(
            "sensor", name,
            [("device_class", deviceClass), ("value_template", $"{{{{ value_json.{key} }}}}"), .. more]);

    private static JsonObject Entity(string platform, string name, params (string Key, JsonNode Value)[] more) =>
        new(more.Select(entry => KeyValuePair.Create(entry.Key, (JsonNode?)entry.Value)))
        {
            ["platform"] = platform,
            ["name"] = name,
        };
}
