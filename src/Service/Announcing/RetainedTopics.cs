using Serilog;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Modules.Mqtt;
using VBackup.Service.Persistence;

namespace VBackup.Service.Announcing;

internal sealed record AnnouncedTopics(int Format, IReadOnlyList<string> Topics);

/// <summary>
/// Keeps the broker's retained messages equal to the wanted messages. The topics in use are stored on disk,
/// so that the topics of a job that was deleted while the service was down are cleared too.
/// </summary>
internal sealed class RetainedTopics
{
    private readonly string _file;
    private readonly ILogger _log;
    private readonly Dictionary<string, string> _sent = [];
    private HashSet<string> _inUse;

    public RetainedTopics(string stateDirectory, ILogger log)
    {
        _file = Path.Join(stateDirectory, ".announced.json");
        _log = log;
        _inUse = [.. ServiceState.Read(_file, AnnouncingJson.Default.AnnouncedTopics, log)?.Topics ?? []];
    }

    /// <summary>
    /// Makes the next update send everything again.
    /// After a reconnection, the broker may have lost its retained messages.
    /// </summary>
    public void ForgetWhatWasSent() => _sent.Clear();

    /// <param name="clearsOthers">
    /// Whether the wanted messages are complete, so that every other topic in use can be cleared.
    /// </param>
    public async Task UpdateAsync(IReadOnlyList<MqttMessage> wanted, bool clearsOthers, MqttLink link)
    {
        HashSet<string> topics = [.. wanted.Select(message => message.Topic)];
        Remember([.. _inUse, .. topics]);
        var obsoleteTopics = clearsOthers ? _inUse.Except(topics) : [];
        var messages = wanted.Concat(obsoleteTopics.Select(topic => new MqttMessage(topic, "", Retained: true)));
        foreach (var message in messages.Where(message => _sent.GetValueOrDefault(message.Topic) != message.Payload))
        {
            if (!await link.TryPublishAsync(message))
            {
                return;
            }

            _sent[message.Topic] = message.Payload;
        }

        Remember(clearsOthers ? topics : _inUse);
    }

    private void Remember(HashSet<string> topics)
    {
        if (!topics.SetEquals(_inUse))
        {
            _inUse = topics;
            var stored = new AnnouncedTopics(StateFile.Format, [.. topics.Order()]);
            ServiceState.Write(_file, stored, AnnouncingJson.Default.AnnouncedTopics, _log);
        }
    }
}
