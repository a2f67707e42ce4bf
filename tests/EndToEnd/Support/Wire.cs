using System.Text.Json;
using System.Text.Json.Nodes;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>Mosquitto's own clients at a broker: all that is said there, and a way to join in.</summary>
public sealed class Wire : IDisposable
{
    private readonly string[] _broker;
    private readonly string _markerTopic = DockerDaemon.Unique("marker");
    private readonly Child _subscriber;

    public Wire(int port, string filter = "#", params string[] options)
    {
        _broker = ["-h", "127.0.0.1", "-p", $"{port}", "-q", "1", .. options];
        _subscriber = new Child(["mosquitto_sub", .. _broker, "-v", "-t", filter, "-t", _markerTopic]);
        CatchUp();
    }

    /// <summary>As "topic payload".</summary>
    public string[] Lines =>
        [.. _subscriber.Output.Split('\n').Where(line => line.Length > 0 && !line.StartsWith("marker", StringComparison.Ordinal))];

    public void Send(string topic, object payload, bool retain = false) => Publish(
        ["-t", topic, "-m", payload as string ?? JsonSerializer.Serialize(payload), .. retain ? ["-r"] : Array.Empty<string>()]).Succeeds();

    public Result Publish(params string[] arguments) => Child.Run(["mosquitto_pub", .. _broker, .. arguments]);

    /// <summary>Returns once all that the broker has taken so far is in <see cref="Lines"/>.</summary>
    public void CatchUp()
    {
        var marker = Guid.NewGuid().ToString();
        Eventually.Holds(
            () => Publish("-t", _markerTopic, "-m", marker).ExitCode == 0 && _subscriber.Output.Contains(marker, StringComparison.Ordinal),
            () => _subscriber.Errors);
    }

    public void Await(string line, int times = 1) =>
        Eventually.Holds(() => Lines.Count(heard => heard == line) >= times, () => $"{line} in:\n{_subscriber.Output}");

    /// <summary>The payloads so far on a topic, or below one that ends in #.</summary>
    public string[] On(string topic)
    {
        CatchUp();
        return [.. Heard(topic)];
    }

    public JsonNode AwaitJson(string topic, Func<JsonNode, bool> matches)
    {
        Eventually.Holds(() => Find() is not null, () => $"a message on {topic} in:\n{_subscriber.Output}");
        return Find();

        JsonNode Find() =>
            Heard(topic).Where(payload => payload[0] == '{').Select(payload => JsonNode.Parse(payload)).LastOrDefault(matches);
    }

    /// <summary>What a newcomer would get, as "topic payload".</summary>
    public string[] Retained(string filter) =>
        Child.Run(["mosquitto_sub", .. _broker, "-v", "-t", filter, "--retained-only", "-W", "1"]).Output
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);

    public void AwaitRetained(string topic, string payload) =>
        Eventually.Holds(() => Retained(topic).Contains($"{topic} {payload}"), () => $"{payload} on {topic} in:\n{_subscriber.Output}");

    public void Dispose() => _subscriber.Dispose();

    private IEnumerable<string> Heard(string topic) => Lines
        .Where(line => line.StartsWith(topic.EndsWith('#') ? topic[..^1] : $"{topic} ", StringComparison.Ordinal))
        .Select(line => line.Split(' ', 2)[1]);
}
