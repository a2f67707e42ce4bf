namespace VBackup.Tests.EndToEnd.Support;

/// <summary>Mosquitto's own client, listening below one topic.</summary>
public sealed class Witness : IDisposable
{
    private readonly string[] _broker;
    private readonly string _topic;
    private readonly Child _subscriber;
    private int _seen;

    public Witness(Broker broker, string topic)
    {
        (_broker, _topic) = (["-h", "127.0.0.1", "-p", $"{broker.Port}", "-q", "1"], topic);
        _subscriber = new Child(["mosquitto_sub", .. _broker, "-v", "-t", $"{topic}/#"]);
        Take();
    }

    /// <summary>
    /// What has been published since the last call, as "subtopic payload". A marker sent after it shows that nothing is still under way.
    /// </summary>
    public string[] Take()
    {
        var marker = Guid.NewGuid().ToString();
        Eventually.Holds(
            () => Child.Run(["mosquitto_pub", .. _broker, "-t", $"{_topic}/marker", "-m", marker]).ExitCode == 0
                && _subscriber.Output.Contains(marker, StringComparison.Ordinal),
            () => _subscriber.Errors);
        var lines = _subscriber.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        var fresh = lines[_seen..];
        _seen = lines.Length;
        return [.. fresh.Select(line => line[_topic.Length..].Trim()).Where(line => !line.StartsWith("/marker", StringComparison.Ordinal))];
    }

    public void Dispose() => _subscriber.Dispose();
}
